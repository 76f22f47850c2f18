"""The routes. Each is thin: service/runtime.py holds what they share."""

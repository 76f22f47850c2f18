"""The engine's dataclasses as bytes: stored, and public."""

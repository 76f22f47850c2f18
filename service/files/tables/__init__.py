"""Tables as people keep them. `reader.py` states the order in which one is read."""

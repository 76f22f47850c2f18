"""From a decoded problem to its job, and what follows jobs while the service runs."""

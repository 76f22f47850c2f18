"""What runs only in a worker. The service may not import it."""

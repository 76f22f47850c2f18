"""The model itself, as an application: A, y and what is known of their errors."""

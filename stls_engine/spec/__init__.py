"""What users state and get back, and which solver covers what. Nothing here loads numba."""

"""Linear algebra and compiled steps that know nothing of the model."""

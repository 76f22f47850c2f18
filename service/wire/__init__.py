"""From bytes to checked values: JSON, multipart, forms and the forms of arrays."""

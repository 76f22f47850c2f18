"""From uploaded files to the fields that they fill."""

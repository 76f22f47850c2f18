"""Many problems as one job: reading them, and handing their results out."""

"""`/v1/regression` against the truth, and beside what a user would otherwise run."""

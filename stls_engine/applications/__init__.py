"""Problems in their users' terms, built on the solvers."""

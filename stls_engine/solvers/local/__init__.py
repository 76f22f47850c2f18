"""The solvers that stop at a stationary point."""

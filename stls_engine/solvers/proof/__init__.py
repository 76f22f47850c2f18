"""The parts of the global solvers. docs/global.md derives the bounds."""

MEMORY_LIMIT = 2**30  # bytes, for a search's open boxes and its Gram matrix together

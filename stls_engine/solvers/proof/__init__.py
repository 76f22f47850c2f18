"""The parts of the global solvers. docs/proofs.md derives what they cite as (P1), (P2), …."""

MEMORY_LIMIT = 2**30  # speed: bytes, for a search's open boxes and its Gram matrix together

"""The inequalities that a proof rests on, as docs/proofs.md numbers them."""

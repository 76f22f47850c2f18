"""The compiled fast path: real data, one snapshot, noise by column and a weighted ℓ1 penalty."""

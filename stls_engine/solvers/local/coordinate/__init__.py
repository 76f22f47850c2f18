"""Compiled coordinate descent for real data, one snapshot, noise by column and weighted ℓ1."""

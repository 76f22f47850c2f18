"""The tree for every error model: each of its bounds comes from one dual vector θ."""

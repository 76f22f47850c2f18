"""The inequalities that a proof rests on."""

"""The objective as solvers see it: a fit under a model of the noise, and a penalty."""

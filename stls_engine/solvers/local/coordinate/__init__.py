"""Working-set descent in compiled kernels, for independent errors in the entries of A and y."""

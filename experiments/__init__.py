"""The paper's four test cases. Each module has `measure(seeds)` and `table(measured)`."""

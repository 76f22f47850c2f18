"""The compiled descent on a working set. It is real: complex data arrive as pairs of columns."""

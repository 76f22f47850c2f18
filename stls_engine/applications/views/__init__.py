"""How results are shown. The page and the command line both draw from these descriptions."""

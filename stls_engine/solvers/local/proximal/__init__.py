"""Proximal-gradient and Newton steps for every fit and penalty, in numpy."""

"""Descent for every fit and penalty, in numpy."""

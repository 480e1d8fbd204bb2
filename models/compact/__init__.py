"""Compact models: a variable for each leg, so that they hold every plan. One formulation a file, and their rows."""

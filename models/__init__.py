"""Pyomo formulations, one a file, and the link to HiGHS."""

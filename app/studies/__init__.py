"""Questions that take many solves: sweeps, fleet margins and comparisons of methods."""

"""The column pool, column generation, and the search over fleets."""

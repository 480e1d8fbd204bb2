"""Column generation, branch and price, bounds, and hybrids of a heuristic and a model."""

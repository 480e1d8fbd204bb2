"""Proofs: dynamic programming over subsets for small days, and branch, cut and price over routes for larger ones."""

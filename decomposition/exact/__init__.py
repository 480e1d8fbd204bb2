"""Proofs of optimality.

Small days are enumerated (`day_columns`), and one integer program chooses among their columns (`column_master`). Larger
ones go to branch, cut and price. In the order of reading: `supply` and `master` state the linear program, `relaxation`
its bound, `pricing` and `cuts` its columns and rows, and `search`, `branching` and `enumeration` the tree.
"""

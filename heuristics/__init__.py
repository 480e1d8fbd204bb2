"""Day solvers, route pools and the papers' heuristics. No Pyomo."""

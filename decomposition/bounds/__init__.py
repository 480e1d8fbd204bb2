"""Proven lower bounds, by Benders decomposition over the days (Benders 1962).

With n[d, k] vehicles of kind k out on day d, a plan costs `F(n) + sum_d weight[d] * Q_d(n[d])`. F is the least cost of
owning and hiring them, and Q_d the least cost of the day's routes and carriers. Every module here either proves a lower
estimate of a Q_d, or minimises the sum with those estimates in their place. In the order of reading:

    optimality_cut      The form of an estimate.
    masters             The master problems, whose optimum is the bound.
    cheap, shares       Cuts from an assignment relaxation, which has no routes.
    edge_program        Cuts from a linear program over edges, on `relaxed_day`, `capacity_cuts` and `all_arcs`.
    dual_ascent         Cuts from a Lagrangian relaxation of set partitioning over q-routes. It starts from the edge
                        program, and also rests on `q_route_pricing` and `ng_sets`.
    exact_subproblems   Bounds on Q_d at single points, from branch, cut and price.

`schedule`, `trial_points`, `resolution`, `column_pool` and `kernels.subgradient` choose where the effort goes. They
decide how strong the bound is, and not whether it holds.
"""

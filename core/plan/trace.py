"""The steps of a search, for those who want to see inside it."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Round:
    """One round of column generation.

    Attributes:
        seconds: The time since the run began.
        objective: The value of the restricted master.
        bound: The round's Lagrangian bound or estimate, or None. Below the root, a proven one is `global_bound`.
        proven: Whether `bound` is proven for all plans. Otherwise it is an estimate.
        columns_added: How many columns the round's pricing added.
        days_priced: On how many days it priced.
        node: The number of the node that it belongs to. None outside a tree.
        node_bound: Below the root, the round's proven bound on the plans of its node. It may exceed the optimum.
        global_bound: The run's best proven bound on all plans so far, or None.
    """

    seconds: float = 0.0
    objective: float
    bound: float | None = None
    proven: bool = False
    columns_added: int = 0
    days_priced: int = 0
    node: int | None = None
    node_bound: float | None = None
    global_bound: float | None = None


@dataclass(frozen=True, kw_only=True)
class Node:
    """One node of a search tree, once it has been worked on. In a trace it follows its rounds and its parent.

    Attributes:
        seconds: The time since the run began.
        number: Its place in the order in which the run took up its nodes, from 0.
        parent: The number of its parent, or None for a root.
        branch: The decision that made it.
        depth: How many ancestors it has.
        bound: A bound on the plans that keep to its decision and its ancestors', or None. It may exceed the optimum.
        proven: Whether `bound` is proven. Otherwise it is an estimate.
        global_bound: The run's best proven bound on all plans so far, or None.
        outcome: How it ended, such as "branched".
    """

    seconds: float = 0.0
    number: int = 0
    parent: int | None = None
    branch: str
    depth: int = 0
    bound: float | None = None
    proven: bool = False
    global_bound: float | None = None
    outcome: str

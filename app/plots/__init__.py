"""Figures of plans and experiments. They need matplotlib: `pip install "fleetfit[plots]"`.

Each function draws on the axes that it is given, or else on a new figure, and returns the axes.
"""

from fleetfit.plots.curves import convergence, performance_profile
from fleetfit.plots.route_map import routes
from fleetfit.plots.search_tree import tree

__all__ = ["convergence", "performance_profile", "routes", "tree"]

"""Seeded, feasible cases in the shape of each paper's experiments. The same arguments always give the same case."""

from fleetfit.generate.multigraph import lai
from fleetfit.generate.needs import loxton
from fleetfit.generate.one_day import golden
from fleetfit.generate.periods import mardaneh
from fleetfit.generate.seasons import bertoli, year
from fleetfit.generate.tankers import fuel

__all__ = ["bertoli", "fuel", "golden", "lai", "loxton", "mardaneh", "year"]

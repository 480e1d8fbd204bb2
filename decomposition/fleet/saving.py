"""Moves columns between the column pool and a checkpoint."""

from fleetfit.core.plan.fleet_terms import Fleet
from fleetfit.core.plan.offers import fleet_offers
from fleetfit.decomposition.fleet.columns import ColumnPool
from fleetfit.decomposition.fleet.parameters import PoolParameters
from fleetfit.decomposition.runtime.checkpoint import Checkpoint, Saved


def restore_columns(columns: ColumnPool, saved: Saved) -> None:
    """Adds a checkpoint's routes and columns to the pool."""
    for day, solutions in enumerate(saved.solutions):
        columns.routes[day].update(saved.tours[day])
        for solution in solutions:
            columns.add(day, solution)


def save_columns(checkpoint: Checkpoint, columns: ColumnPool, fleet: Fleet, parameters: PoolParameters) -> None:
    """Writes the fleet and, for each day that has changed, its best column, its newest ones and its newest routes."""
    days = columns.problem.days
    offers, visits = fleet_offers(days[0], fleet), parameters.saved_visits // len(days)
    changed = sorted(columns.changed)
    for day, best in zip(changed, columns.cheapest_of(changed, offers), strict=True):
        others = [column for column in reversed(columns.of(day)) if column is not best]
        kept = [best, *others][: max(2, visits // max(1, len(days[day].stops)))]
        routes = list(columns.routes[day])[-1 - visits // parameters.visits_per_saved_tour :]
        checkpoint.record(day, [column.tours for column in kept], routes)
    columns.changed.clear()
    checkpoint.save(fleet)

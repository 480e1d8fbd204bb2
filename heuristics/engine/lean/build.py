"""Turns a day and its offers into the kernels' arrays."""

import math
from collections.abc import Sequence

import numpy as np

from fleetfit.core.plan.offers import Offer, rosters
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.features import PLAIN_ROUTING, Feature, day_features
from fleetfit.core.problem.legs import matrices
from fleetfit.core.problem.memo import per_day
from fleetfit.core.problem.vehicle import at_most
from fleetfit.core.travel.direct import StraightLine
from fleetfit.heuristics.common.offer_table import honoured, longest_shifts, marginal_prices
from fleetfit.heuristics.engine.lean.kernels import layout
from fleetfit.heuristics.engine.lean.kernels.layout import State, Store, Travel
from fleetfit.heuristics.engine.neighbours import nearest

MOST_KINDS = 62
"""Kinds are bits of one integer."""

PROHIBITIVE = 1e4
"""A vehicle that is not on offer costs this many times the dearest route."""

ARCHIVE_ROUTES = 2**16
"""The room in the archive. It is a power of two, as the hash table masks its keys."""


@per_day
def build_travel(day: Day) -> tuple[Travel, float]:
    """The day's travel, and its minutes per kilometre if that is the same on every leg, or else 0."""
    km, minutes = (np.ascontiguousarray(matrix) for matrix in matrices(day))
    near = nearest(day).astype(np.uint32)
    if isinstance(day.travel, StraightLine):
        symmetric = np.array_equal(km[0], km[:, 0])
        return Travel(km, km if symmetric else km.T.copy(), km, minutes, near), 60 / day.speed_kmh
    per_km, per_minute = day.types.per_km.mean(), (day.types.per_minute * day.types.pace).mean()
    length = per_km * km + per_minute * minutes if per_km or per_minute else minutes
    return Travel(length, length.T.copy(), km, minutes, near), 0.0


def group_offers(day: Day, offers: Sequence[Offer]) -> list[list[Offer]]:
    """The offers of each kind, cheapest first. Kinds are in order of capacity."""
    staffed = bool(rosters(offers))
    kinds: dict[tuple[float, int, bool], list[Offer]] = {}
    for offer in sorted(offers, key=lambda offer: offer.price):
        if offer.count != 0:
            key = (day.vehicles[offer.vehicle].capacity, offer.vehicle, _in_second_group(day, offer, staffed))
            kinds.setdefault(key, []).append(offer)
    return [kinds[key] for key in sorted(kinds)]


def _in_second_group(day: Day, offer: Offer, staffed: bool) -> bool:
    """Whether it needs no driver or, where no offer does, whether it is hired on a day with a limit on either group."""
    if staffed:
        return offer.roster is None
    return offer.hired and (day.max_fleet is not None or day.max_hired is not None)


def build_state(day: Day, kinds: Sequence[Sequence[Offer]], travel: Travel, ratio: float, seed: int) -> State:
    """An empty solution. Every stop must have a kind that may serve it."""
    size, random = len(day.stops), np.random.default_rng(seed)
    numbers = [offers[0].vehicle for offers in kinds]
    slots = size + 8
    fit = np.searchsorted(np.cumsum(np.sort(day.nodes.demand[1:])), day.types.capacity[numbers].max() + 1e-6, "right")
    width = min(size, 2 * int(fit) + 8) + 3
    state = State(
        control=np.zeros(1, layout.CONTROL),
        totals=np.zeros(2, layout.TOTALS),
        nodes=np.zeros(size + 1, layout.NODE),
        kinds=np.zeros(len(kinds), layout.KIND),
        groups=np.zeros(2, layout.GROUP),
        prices=np.zeros((len(kinds), 2 * slots + 1)),
        routes=np.zeros(2 * slots, layout.ROUTE),
        stops=np.zeros((2 * slots, width), dtype=np.uint32),
        legs=np.zeros((2 * slots, width)),
        touched=np.zeros(slots, dtype=np.int64),
        removed=np.zeros(size, dtype=np.int64),
        ranks=np.zeros(size),
    )
    state.routes["kind"] = layout.CLOSED
    nodes = state.nodes
    nodes["demand"], nodes["service"], nodes["radius"] = day.nodes.demand, day.nodes.service, travel.out[0]
    nodes["kinds"] = (day.types.allowed[numbers].astype(np.int64) << np.arange(len(numbers))[:, None]).sum(axis=0)
    nodes["key"][1:] = random.integers(2**64, size=size, dtype=np.uint64)
    state.kinds["key"] = random.integers(2**64, size=len(kinds), dtype=np.uint64)
    control = state.control
    control["customers"], control["minutes_per_km"] = size, ratio
    control["demand"] = day.nodes.demand.sum() * (1 - 1e-9)
    control["random"] = random.integers(1, 2**64, dtype=np.uint64)
    _describe_kinds(day, kinds, travel, state)
    return state


def build_store(day: Day) -> Store:
    """Room for saved solutions, and an empty archive."""
    size = len(day.stops)
    routes = min(ARCHIVE_ROUTES, 2 ** (size + 6))
    return Store(
        best=np.zeros(3 * size + 1, dtype=np.int64),
        before=np.zeros(3 * size + 1, dtype=np.int64),
        region=np.zeros(size, dtype=np.int64),
        focus=np.zeros(size, dtype=np.int64),
        slots=np.zeros(2 * routes, dtype=np.int32),
        entries=np.empty(routes, dtype=layout.ENTRY),
        nodes=np.empty(16 * routes, dtype=np.int32),
    )


def _describe_kinds(day: Day, kinds: Sequence[Sequence[Offer]], travel: Travel, state: State) -> None:
    numbers, table, columns = [offers[0].vehicle for offers in kinds], state.kinds, state.prices.shape[1]
    for name in ("capacity", "per_km", "pace"):
        table[name] = getattr(day.types, name)[numbers]
    table["max_minutes"] = longest_shifts(day)[numbers]
    table["per_service"] = day.types.per_minute[numbers]
    table["per_drive"] = table["per_service"] * table["pace"]
    limits, offered = (day.max_fleet, day.max_hired), [offer for offers in kinds for offer in offers]
    for roster in (staff := rosters(offered)):
        limits = (roster.free if roster.price == math.inf else None, day.max_hired)
        state.groups["free"][0], state.groups["fee"][0] = roster.free, roster.price if limits[0] is None else 0.0
    state.groups["limit"] = [columns if limit is None else limit for limit in limits]
    capped = limits != (None, None) or bool(staff)
    table["group"] = [_in_second_group(day, offers[0], bool(staff)) for offers in kinds]
    dearest = max(abs(offer.price) for offer in offered) + state.groups["fee"][0]
    trip = 2 * (table["per_km"].max() * travel.km[0].max() + table["per_drive"].max() * travel.minutes[0].max())
    state.control["prohibitive"] = prohibitive = PROHIBITIVE * (dearest + trip or 1.0)
    for k, offers in enumerate(kinds):
        prices, _ = marginal_prices(offers, columns)
        table["count"][k] = np.isfinite(prices).sum()
        state.prices[k] = np.minimum(prices, prohibitive)
    state.control["scarce"] = len(kinds) > 1 and (capped or np.ptp(state.prices[:, : len(day.stops)], axis=1).any())


def suits(day: Day, offers: Sequence[Offer]) -> bool:
    """Whether the lean engine honours every feature of the day, and the drivers of the offers."""
    if day_features(day, beyond=honoured(day, PLAIN_ROUTING | {Feature.DRIVERS})):
        return False
    return len(group_offers(day, offers)) <= MOST_KINDS and _drivers_make_a_group(day, offers)


def _drivers_make_a_group(day: Day, offers: Sequence[Offer]) -> bool:
    """Whether each vehicle takes one driver or none, and no other limit cuts across those that take one."""
    staffed = [offer for offer in offers if offer.roster is not None]
    owned = sum(at_most(offer.count) for offer in staffed if not offer.hired)
    is_cut = owned > at_most(day.max_fleet) or (day.max_hired is not None and any(offer.hired for offer in staffed))
    return not is_cut and all(offer.crew == 1 for offer in staffed)

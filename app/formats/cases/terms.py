"""A case's depots, and the settings of a carrier's tariff, drivers, the finance terms and limits on the fleet."""

from collections.abc import Mapping
from typing import Any

from fleetfit.core.errors import InputError
from fleetfit.core.problem.finance import Finance
from fleetfit.core.problem.terms import Depot, Drivers, FleetLimit, Tariff
from fleetfit.formats.cases.clocks import doubt_plain_times
from fleetfit.formats.cases.declared import read_plain
from fleetfit.formats.cases.settings import Settings
from fleetfit.formats.faults import Faults, suggest
from fleetfit.formats.tables import Table
from fleetfit.formats.tables.names import Spellings


def read_depots(table: Table) -> tuple[list[str | None], list[Depot]]:
    """The name in each row, and the depots of the sound rows."""
    names, hours, depots = table.names("depot"), read_plain(table, Depot), []
    if not len(table):
        table.context.faults.add(f"{table.grid.source}: there are no rows below the header; give at least one depot")
    doubt_plain_times(table, {name: hours.get(name) or [None] * len(table) for name in ("opens", "closes")})
    seen: set[str] = set()
    for row, name in enumerate(names):
        if name in seen:
            table.fault(row, "depot", f"{name!r} is listed twice; rename or remove one")
            names[row] = None
        elif name:
            seen.add(name)
            given = {field: values[row] for field, values in hours.items() if values[row] is not None}
            with table.context.faults.catch(table.at(row)):
                depots.append(Depot(name, **given))
    return names, depots


def read_finance(settings: Settings, faults: Faults) -> Finance:
    """The settings under [finance]."""
    given = settings.under("finance")
    with faults.catch(settings.at(f"finance.{next(reversed(given), '')}")):
        return Finance(**given)
    return Finance()


def read_tariff(settings: Settings) -> Tariff | None:
    """The settings under [carrier]."""
    given = settings.under("carrier")
    if given and not given.keys() & {"per_stop", "per_unit"}:
        raise InputError(f"{settings.at('carrier.max_quantity')}: the carrier has no price; set per_stop or per_unit")
    return Tariff(**given) if given else None


def read_drivers(settings: Settings) -> Drivers | None:
    """The settings under [drivers]."""
    given = settings.under("drivers")
    if "agency_per_day" in given and "drivers.cost_per_day" not in settings.places and given.get("max") != 0:
        raise InputError(
            f"{settings.at('drivers.agency_per_day')}: employed drivers have no price, so they would be free; "
            "set cost_per_day too, or max = 0 to have agency drivers only"
        )
    return Drivers(**given) if given else None


def read_limits(settings: Settings, types: Spellings, depots: Spellings, faults: Faults) -> list[FleetLimit]:
    """The tables under [[fleet_limits]], with types and depots in the spelling of their own tables."""
    limits = []
    for label, given in settings.limits.items():
        if label in settings.faulty_limits:
            continue
        with faults.catch(settings.at(f"fleet_limits.{label}")):
            limits.append(_limit({"name": label, **given}, types, depots))
    return limits


def _limit(given: Mapping[str, Any], types: Spellings, depots: Spellings) -> FleetLimit:
    def known(name: str, names: Spellings, what: str) -> str:
        if (found := names.find(name)) is None:
            fix = suggest(name, names.names)
            raise InputError(f"fleet limit {given['name']!r}: no {what} is called {name!r}; {fix}")
        return found

    if "weights" not in given:
        example = f'weights = {{ "{next(iter(types.names), "van")}" = 1 }}'
        raise InputError(f"fleet limit {given['name']!r} has no weights; say what each type counts for: {example}")
    weights = given["weights"].items()
    spelt: dict[str, Any] = {
        "weights": {t: v for k, v in weights for t in types.find_all(k) or [known(k, types, "vehicle type")]}
    }
    if "depot" in given:
        spelt["depot"] = known(given["depot"], depots, "depot")
    return FleetLimit(**{**given, **spelt})

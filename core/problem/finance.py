"""From a horizon of days to a company's year, and from prices paid once to prices a year."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from fleetfit.core import validate
from fleetfit.core.errors import InputError

_MONDAY_TO_FRIDAY = frozenset(range(5))
_LONGEST_CURRENCY = 16
_REGULAR_SHARE = 1 / 3
"""A weekday is a working day if it comes at least this often beside the commonest, so one odd Saturday is not."""


@dataclass(frozen=True, kw_only=True)
class Finance:
    """How the horizon relates to a year.

    Attributes:
        days_per_year: Working days in a year. None: from the weekdays in the orders.
        years: The years over which purchases and sales are spread. None: they count once, in full.
        interest: The yearly rate, where 0.05 is 5%.

    Raises:
        InputError: A value is negative or not a number, `days_per_year` is above 366, or `interest` is 1 or more or is
            given without `years`.
    """

    days_per_year: float | None = None
    years: float | None = None
    interest: float = 0.0

    def __post_init__(self) -> None:
        validate.settle(
            self,
            days_per_year=validate.optional_amount("finance", "days_per_year", self.days_per_year, positive=True),
            years=validate.optional_amount("finance", "years", self.years, positive=True),
            interest=validate.amount("finance", "interest", self.interest),
        )
        if self.days_per_year is not None and self.days_per_year > 366:
            raise InputError(f"finance: days_per_year is {self.days_per_year:g}; give at most 366")
        if self.interest >= 1:
            raise InputError(f"finance: interest is {self.interest:g}; give a share below 1, such as 0.05 for 5%")
        if self.interest and self.years is None:
            raise InputError("finance: interest has no effect without years; give years too")

    @property
    def annuity(self) -> float | None:
        """The payment at the end of each year that repays 1 over `years`, or None without `years`."""
        if self.years is None:
            return None
        return self.interest / (1 - (1 + self.interest) ** -self.years) if self.interest > 1e-12 else 1 / self.years

    @property
    def discount(self) -> float:
        """What 1 at the end of `years` is worth today. It is 1 without `years`."""
        return 1.0 if self.years is None else (1 + self.interest) ** -self.years


def checked_currency(given: object) -> str:
    """The name or sign of a currency, short enough to stand beside every figure."""
    if not isinstance(given, str) or not (name := given.strip()).isprintable() or len(name) > _LONGEST_CURRENCY:
        raise InputError(f'currency is {given!r}; give at most {_LONGEST_CURRENCY} characters, such as "EUR" or "$"')
    return name


def working_days_per_year(days: Iterable[str]) -> float:
    """52 for each weekday that the dates regularly fall on, or 365 for all seven.

    Fewer than five dates show no week, so Monday to Friday is then assumed beside the weekdays that occur.
    """
    seen: Counter[int] = Counter()
    for name in set(days):
        with suppress(ValueError):
            seen[date.fromisoformat(name).weekday()] += 1
    if seen.total() < len(_MONDAY_TO_FRIDAY):
        weekdays = len(_MONDAY_TO_FRIDAY.union(seen))
    else:
        weekdays = sum(count >= _REGULAR_SHARE * max(seen.values()) for count in seen.values())
    return 365.0 if weekdays == 7 else 52.0 * weekdays

"""Figures as a reader sees them."""

from collections.abc import Sequence


def some(count: float, noun: str) -> str:
    """A count with its noun."""
    return f"{number(count)} {noun}{'' if count == 1 else 's'}"


def number(value: float) -> str:
    """A figure with at most two decimals."""
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def money(value: float, *, signed: bool = False, decimals: int = 2) -> str:
    """An amount. With `signed`, one above zero has a plus."""
    sign = "+" if signed and round(value, decimals) else "-"
    return f"{value:{sign}z,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def abridged(items: Sequence[str], most: int) -> str:
    """The first `most` items between commas, and an ellipsis for any others."""
    return ", ".join([*items[:most], "..."] if len(items) > most else items)

"""Collecting the faults of an input, so that the user sees them all at once."""

import difflib
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager

from fleetfit.core.errors import InfeasibleError, InputError
from fleetfit.formats.wording import abridged

IMPOSSIBLE = "impossible"
"""The kind of fault of a well-formed row that no plan can serve."""

DOUBT = "doubt"
"""The kind of fault that a setting settles, and that skipping a row does not."""

_SHOWN_OF_A_KIND = 20


class Faults:
    """The faults found so far. A kind of fault that repeats down a column is cut short, so it hides no other."""

    def __init__(self) -> None:
        self._messages: dict[str, None] = {}
        self._counts: Counter[Hashable] = Counter()
        self._last: dict[Hashable, str] = {}

    def __len__(self) -> int:
        return self._counts.total()

    def kinds(self) -> set[Hashable]:
        """The kinds of fault that were found."""
        return set(self._counts)

    def add(self, message: str, kind: Hashable = None) -> None:
        """Record a fault."""
        kind = kind or message
        self._counts[kind] += 1
        if self._counts[kind] <= _SHOWN_OF_A_KIND:
            self._messages[message] = None
            self._last[kind] = message

    @contextmanager
    def catch(self, where: str = "") -> Iterator[None]:
        """Record an InputError from the block, with `where` in front, and carry on after the block."""
        try:
            yield
        except InputError as error:
            for fault in error.faults:
                self.add(f"{where}: {fault}" if where else fault)

    def raise_any(self) -> None:
        """Raise one InputError with every fault, if there is any, or an InfeasibleError if all are IMPOSSIBLE."""
        more = {
            last: f" (and {self._counts[kind] - _SHOWN_OF_A_KIND:,} more like it)"
            for kind, last in self._last.items()
            if kind != last and self._counts[kind] > _SHOWN_OF_A_KIND
        }
        if messages := [message + more.get(message, "") for message in self._messages]:
            raise InfeasibleError("\n".join(messages)) if set(self._counts) == {IMPOSSIBLE} else InputError(*messages)


def closest(word: str, choices: Iterable[str], cutoff: float = 0.7) -> str | None:
    """The choice that `word` is most likely a misspelling of."""
    folded = {choice.casefold(): choice for choice in choices}
    found = difflib.get_close_matches(unicodedata.normalize("NFKC", word[:80]).casefold(), folded, n=1, cutoff=cutoff)
    return folded[found[0]] if found else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the likely one, or else the choice."""
    names = list(choices)
    if near := closest(word, names):
        return f"did you mean {near!r}?"
    return f"use one of {abridged(names, 20)}" if names else "remove it"


def shown(value: object) -> str:
    """A user's value as a message quotes it."""
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."

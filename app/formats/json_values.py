"""JSON values that can say where they are, for messages."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from fleetfit.core.errors import InputError
from fleetfit.formats.faults import shown, suggest


def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An object's members, none of which may be given twice."""
    if len(result := dict(pairs)) < len(pairs):
        repeated = next(key for key, count in Counter(key for key, _ in pairs).items() if count > 1)
        raise InputError(f"the key {shown(repeated)} appears twice in one object; remove one")
    return result


class Value:
    """A JSON value that knows its place in the file, so that a wrong one can be named."""

    def __init__(self, value: Any, place: str) -> None:
        self.value, self.place = value, place

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: str) -> "Value":
        found = self.expect(dict, "an object").get(key)
        return Value(found, f"{self.place}.{key}" if self.place else key)

    def otherwise(self, default: Any) -> "Value":
        """This value, or `default` where it is missing."""
        return self if self else Value(default, self.place)

    def wrong(self, wanted: str) -> InputError:
        found = shown(self.value) if self else "missing"
        return InputError(f"{self.place or 'the content'} is {found}; give {wanted}")

    def expect(self, kind: Any, wanted: str) -> Any:
        if not isinstance(self.value, kind) or (isinstance(self.value, bool) and kind is not bool):
            raise self.wrong(wanted)
        return self.value

    def items(self) -> list["Value"]:
        return [Value(item, f"{self.place}[{i}]") for i, item in enumerate(self.expect(list, "a list"))]

    def name(self) -> str:
        return str(self.expect(str | int, "a name in quotes"))

    def number(self) -> float:
        if not abs(self.expect(int | float, "a number")) < 1e300:
            raise self.wrong("a finite number")
        return float(self.value)

    def optional_number(self) -> float | None:
        return self.number() if self else None

    def whole(self) -> int:
        if not self.number().is_integer():
            raise self.wrong("a whole number")
        return int(self.value)

    def members(self) -> dict[str, "Value"]:
        return {key: self[key] for key in self.expect(dict, "an object")}

    def names(self) -> list[str]:
        return [item.name() for item in self.otherwise([]).items()]

    def one_of(self, words: Sequence[str]) -> Any:
        """The first of `words` where the value is missing."""
        if (word := self.otherwise(words[0]).name()) not in words:
            raise InputError(f"{self.place} is {shown(word)}; {suggest(word, [w for w in words if w])}")
        return word

    def counts(self) -> dict[str, int]:
        return {key: value.whole() for key, value in self.members().items()}

    def numbers(self) -> Mapping[str, float]:
        return {key: value.number() for key, value in self.members().items()}

"""A Griffe extension that shows the fields made with `declare` in the reference."""

from pkgutil import resolve_name
from typing import Any

import griffe

from fleetfit.core.problem.fields import declared


class DeclaredFields(griffe.Extension):
    """Puts each field's meaning and measure into its class's docstring, and its true default into the signature."""

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        """Called once a class has been read from its source."""
        values = (str(getattr(member, "value", "")) for member in cls.members.values())
        if cls.docstring is None or not any(value.startswith("declare(") for value in values):
            return
        lines = ["", "", "Attributes:"]
        for field in declared(resolve_name(cls.path)):
            lines.append(f"    {field.name}: {field.meaning} ({field.measure}).")
            cls.attributes[field.name].value = None if field.is_required else repr(field.default)
        prose, *rest = cls.docstring.value.partition("\n\nRaises:")
        cls.docstring.value = "".join([prose, "\n".join(lines), *rest])

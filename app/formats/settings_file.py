"""Adding settings to a case.toml, and keeping every line and comment that the user wrote."""

from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit
from tomlkit.items import Array, InlineTable

from fleetfit.formats.tables.context import toml_value
from fleetfit.formats.tables.doubts import is_list_of_names


def with_setting(text: str, path: Sequence[str], value: Any, comments: Sequence[str] = ()) -> str:
    """Some TOML with a setting added, replaced or, for None, removed. A list of names is added to the one that is set.

    The first comment stands beside the value, and any others below it.
    """
    document = tomlkit.parse(text if text.endswith("\n") or not text else f"{text}\n")
    table: Any = document
    is_inline = False
    for depth, name in enumerate(path[:-1]):
        if name not in table:
            table[name] = tomlkit.inline_table() if is_inline else tomlkit.table(is_super_table=depth < len(path) - 2)
        table = table[name]
        is_inline |= isinstance(table, InlineTable)
    leaf, comments = path[-1], [] if is_inline else list(map(_printable, filter(None, comments)))
    if value is None:
        table.pop(leaf, None)
    elif is_list_of_names(path):
        _add_names(table, leaf, value, comments)
    else:
        item = tomlkit.value(toml_value(value))
        own = getattr(getattr(table.get(leaf), "trivia", None), "comment", "")
        if isinstance(table.get(leaf), Mapping) and not isinstance(table[leaf], InlineTable):
            del table[leaf]
        if comments and not own:
            item.trivia.comment_ws, item.trivia.comment = "  ", "\n".join(f"# {line}" for line in comments)
        table[leaf] = item
    return tomlkit.dumps(document)


def _add_names(table: Any, leaf: str, names: Sequence[str], comments: Sequence[str]) -> None:
    if not isinstance(table.get(leaf), Array):
        earlier = str(table[leaf]).split("|") if leaf in table else []
        table[leaf] = tomlkit.item(earlier)
    listed = table[leaf]
    if not (added := [name for name in names if name not in listed]):
        return
    if not comments:
        listed.extend(added)
        return
    body = listed.as_string()[:-1].rstrip()
    if len(listed) and not _is_toml(f'{body}\n"next"]'):  # the last name has no comma behind it
        body = f"{body}," if _is_toml(f'{body},\n"next"]') else f"{body}\n    ,"
    remarks = "\n        # ".join(comments)
    table[leaf] = tomlkit.value(f"{body}\n    {', '.join(map(toml_value, added))},  # {remarks}\n]")


def _is_toml(value: str) -> bool:
    try:
        tomlkit.value(value)
    except ValueError:
        return False
    return True


def _printable(text: str) -> str:
    """A comment may quote the user's cells, and must stay on its line."""
    return "".join(c if c.isprintable() else " " for c in text)

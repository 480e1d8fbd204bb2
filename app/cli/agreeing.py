"""What `inspect --write` and `init --from` share: putting a reading into the settings, with questions in a terminal."""

import sys
from collections.abc import Hashable, Sequence
from pathlib import Path, PurePath

import click

from fleetfit.cli.options import Listed
from fleetfit.cli.summary import show, table
from fleetfit.formats.agreement import Agreement
from fleetfit.formats.tables.doubts import Choice, Doubt, Weight

_OPEN, _KEEP = 0, 1
"""The first two answers to each question."""


def in_terminal() -> bool:
    """Whether somebody can see a question and answer it."""
    return sys.stdin.isatty() and sys.stdout.isatty()


def agree(path: Path, *, skip_bad_rows: bool = False) -> Agreement:
    """Writes a case's reading into its settings. A case with faults gets only the answers to any questions."""
    agreement = Agreement(path, skip_bad_rows=skip_bad_rows)
    answered: dict[Hashable, bool] = {}
    while in_terminal() and (_ask_about_fault(agreement) or _ask_about_doubts(agreement, answered)):
        pass
    unasked = agreement.keep(answered)
    if agreement.save():
        show(f"Wrote the reading into {agreement.file}.")
    if unasked:
        show("These were kept as they were read, and are marked CHECK there until you have looked at them:")
        show(*(f"- {PurePath(doubt.source).name}: {doubt.finding}" for doubt in unasked))
    return agreement


def _ask_about_fault(agreement: Agreement) -> bool:
    """Returns whether the case now reads differently."""
    if not agreement.questions:
        return False
    question, error = agreement.questions[0], str(agreement.error)
    numbers = _ask(question, ["stop here"], agreement.options(question))
    if numbers == [_OPEN]:
        return False
    agreement.choose([question.choices[numbers[0] - 1]])
    return str(agreement.error) != error


def _ask_about_doubts(agreement: Agreement, answered: dict[Hashable, bool]) -> bool:
    """Asks about each weighty doubt, and then shows the rest. Returns whether there may be more to ask."""
    if agreement.error:
        return False
    left = {kind: doubt for kind, doubt in agreement.doubts.items() if doubt.keep and kind not in answered}
    weighty = [kind for kind, doubt in left.items() if doubt.weight in (Weight.WARNING, Weight.SIGN)]
    kind = weighty[0] if weighty else _pick(left)
    if kind is None:
        return False
    options = agreement.options(left[kind])
    numbers = _ask(left[kind], ["decide later", "keep it as it is read"], options)
    if chosen := [options[number - _KEEP - 1][0] for number in numbers if number > _KEEP]:
        agreement.choose(chosen)
    else:
        answered[kind] = _OPEN not in numbers
    return True


def _pick(doubts: dict[Hashable, Doubt]) -> Hashable | None:
    if not doubts:
        return None
    rows = [
        (
            number,
            PurePath(doubt.source).name,
            doubt.brief if doubt.weight else f"{doubt.brief} is not used",
            doubt.values,
        )
        for number, doubt in enumerate(doubts.values(), 1)
    ]
    show("", table(["", "File", "Reading", "Values"], rows, labels=4))
    text = "Press Enter to agree to all of these, or type a number to change one"
    number = click.prompt(text, type=click.IntRange(0, len(rows)), default=0, show_default=False)
    return list(doubts)[number - 1] if number else None


def _ask(doubt: Doubt, standing: Sequence[str], options: Sequence[tuple[Choice, str]]) -> list[int]:
    """The numbers of the answers. The last of the `standing` ones is the default."""
    answers = [*standing, *(f"{choice.purpose} ({change})" if change else choice.purpose for choice, change in options)]
    show(
        "", f"{PurePath(doubt.source).name}: {doubt.finding}.", *([f"  Values: {doubt.values}"] if doubt.values else [])
    )
    show(*(f"  {number}  {answer}" for number, answer in enumerate(answers)))
    filters = sum(all(path[0] == "leave_out" for path in choice.changes) for choice, _ in options)
    text = "Your choice, or several with commas between" if filters > 1 else "Your choice"
    return click.prompt(text, type=Listed(click.IntRange(0, len(answers) - 1)), default=str(len(standing) - 1))

"""The folder of a comparison: its tables for people, and a record of each trial for `resume` and `read_trials`.

A record's name ends in a digest of its trial's names, seed and settings. So a run with other settings neither takes
it nor overwrites it.
"""

import json
import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path

from fleetfit.core.errors import InputError, InputWarning
from fleetfit.core.plan.tables import Table
from fleetfit.formats.atomic import remove, write_atomic
from fleetfit.formats.json_values import Value
from fleetfit.formats.plan_file import read_plan, write_plan
from fleetfit.formats.text import read_bytes
from fleetfit.formats.wording import some
from fleetfit.report.spreadsheets import csv_text
from fleetfit.studies.provenance import digest, environment
from fleetfit.studies.summary import summarise
from fleetfit.studies.tasks import STOPPED, Task
from fleetfit.studies.trial import Trial, measured

FORMAT = 1
TABLE, INDEX = "compare.csv", "compare.json"
SUMMARIES = ("summary.csv", "summary.md", "summary.tex")
LONGEST_NAME = 80
"""The most bytes that a problem's or a method's name takes of a file's name."""

_COLUMNS = tuple(f.name for f in fields(Trial) if f.name not in ("settings", "environment", "plan"))
_RECORDED = ("problem", "method", "seed", "status", "cost", "seconds", "lower_bound", "note", "settings", "environment")


def read_trials(folder: str | os.PathLike[str]) -> tuple[Trial, ...]:
    """Reads the latest comparison in a folder, also while it is still running.

    Args:
        folder: The `folder` of `compare`, or the output folder of `fleetfit compare`.

    Returns:
        Its trials, with their plans. These have a `history`, but no `trace`.

    Raises:
        InputError: The folder holds no comparison, or one of its files is damaged.
    """
    index = Path(folder, INDEX)
    if not index.is_file():
        raise InputError(f"{folder} has no {INDEX}; give the output folder of compare")
    content = _json(index)
    try:
        names = content["trials"].names()
    except InputError as error:
        raise InputError(f"{index}: {error}") from None
    return measured(_read(Path(folder, "trials", Path(name).name)) for name in names)


class UnsavedError(InputError):
    """All trials have run, but the folder does not hold them all.

    Attributes:
        trials: What `compare` would have returned.
    """

    trials: tuple[Trial, ...] = ()


class Store:
    """Saves the trials of the tasks of one comparison. What cannot be written is tried again with the next trial."""

    def __init__(self, folder: str | os.PathLike[str], tasks: Sequence[Task]) -> None:
        self._folder, self._tasks = Path(folder), tasks
        self._stems: dict[tuple[str, str, int], str] = {}
        self._unsaved: list[Trial] = []
        self._fault: InputError | None = None
        taken: set[str] = set()
        for blank in (task.blank for task in tasks):
            stem = _stem(blank)
            if stem.casefold() in taken:
                stem = _record_name(blank).removesuffix(".json")
            taken.add(stem.casefold())
            self._stems[blank.problem, blank.method, blank.seed] = stem
        try:
            (self._folder / "trials").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot write to the folder {folder}: {error.strerror}; choose another") from None

    def finished(self) -> dict[int, Trial]:
        """By position, the saved trials that need not run again. Warns of those that it passes over."""
        records = self._folder / "trials"
        earlier = {name.rpartition("-")[0]: name for name in sorted(os.listdir(records)) if ".plan." not in name}
        found, changed = {}, []
        for position, task in enumerate(self._tasks):
            if task.is_given:  # its file may have changed, and checking it again is quick
                continue
            blank = task.blank
            try:
                if (path := records / _record_name(blank)).exists():
                    if (trial := _read(path)).status != "failed":
                        found[position] = trial
                elif name := earlier.get(_stem(blank)):
                    changed.append((blank, _read(records / name).settings))
            except InputError as error:
                _warn(f"{blank.method} runs again on {blank.problem}, as its saved trial cannot be read ({error})")
        if changed:
            blank, before = changed[0]
            name = next((n for n in {**before, **blank.settings} if before.get(n) != blank.settings.get(n)), "name")
            change = f"{name} was {before.get(name)!r} and is {blank.settings.get(name)!r}"
            first = f"for {blank.method} on {blank.problem}, {change}"
            _warn(f"{some(len(changed), 'trial')} in {self._folder} had other settings, and will run again: {first}")
        here = environment()
        if older := {f"{n} {v}" for t in found.values() for n, v in t.environment.items() if here.get(n, v) != v}:
            _warn(f"saved trials are kept, although they ran in another environment: {', '.join(sorted(older))}")
        return found

    def add(self, trial: Trial, so_far: Sequence[Trial]) -> None:
        """Saves a trial, and the tables of all so far."""
        self._unsaved.append(trial)
        self._catch_up(so_far)

    def close(self, trials: Sequence[Trial]) -> None:
        """Tries once more what could not be written. Raises UnsavedError if that fails too."""
        if self._fault is not None:
            self._catch_up(trials)
        if self._fault is not None:
            error = UnsavedError(*self._fault.faults)
            error.trials = measured(trials)
            raise error

    def _catch_up(self, trials: Sequence[Trial]) -> None:
        try:
            while self._unsaved:
                self._write(self._unsaved[0])
                del self._unsaved[0]
            self.write_tables(trials)
            self._fault = None
        except InputError as fault:
            self._fault = fault

    def _write(self, trial: Trial) -> None:
        """The record comes last, so that a kill leaves none without its plan."""
        path = self._folder / "trials" / _record_name(trial)
        remove(path)
        if trial.plan is not None:
            write_plan(trial.plan, path.with_suffix(".plan.json"))
        self.show_plan(trial)
        record = {"format": FORMAT} | {name: getattr(trial, name) for name in _RECORDED}
        write_atomic(path, json.dumps(record, indent=1) + "\n")

    def show_plan(self, trial: Trial) -> None:
        """Puts the trial's plan among those of the latest comparison, and leaves none there if it has none."""
        path = self._folder / "plans" / f"{self._stems[trial.problem, trial.method, trial.seed]}.json"
        if trial.plan is None:
            remove(path)
        else:
            write_plan(trial.plan, path)

    def write_tables(self, trials: Sequence[Trial]) -> None:
        """Writes the list of the trials so far, their table and their summary."""
        names = [_record_name(trial) for trial in trials]
        write_atomic(self._folder / INDEX, json.dumps({"format": FORMAT, "trials": names}, indent=1) + "\n")
        rows = [tuple(getattr(trial, column) for column in _COLUMNS) for trial in measured(trials)]
        write_atomic(self._folder / TABLE, csv_text(Table(_COLUMNS, rows)))
        summary = summarise(trials)
        texts = csv_text(Table(summary.columns, summary.rows)), summary.to_markdown(), summary.to_latex()
        for name, text in zip(SUMMARIES, texts, strict=True):
            write_atomic(self._folder / name, text)


def _stem(trial: Trial) -> str:
    problem = re.sub(r'[\x00-\x1f/\\:*?"<>|]+', "_", trial.problem)
    method = re.sub(r"[^\w.-]+", "_", trial.method)
    short = (name.encode(errors="replace")[-LONGEST_NAME:].decode(errors="ignore") for name in (problem, method))
    return "-".join([*short, str(trial.seed)])


def _record_name(trial: Trial) -> str:
    """A run that was stopped early has a name of its own, so that it never passes for a finished one."""
    ending = "-stopped" if trial.note == STOPPED else ""
    return f"{_stem(trial)}-{digest([trial.problem, trial.method, trial.seed, trial.settings])}{ending}.json"


def _read(path: Path) -> Trial:
    record = _json(path)
    try:
        trial = Trial(
            record["problem"].name(),
            record["method"].name(),
            record["seed"].expect(int, "a whole number"),
            status=record["status"].name(),
            cost=record["cost"].optional_number(),
            seconds=record["seconds"].optional_number(),
            lower_bound=record["lower_bound"].optional_number(),
            note=record["note"].name(),
            settings=record["settings"].expect(dict, "an object"),
            environment=record["environment"].expect(dict, "an object"),
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if trial.cost is None:
        return trial
    plan = read_plan(path.with_suffix(".plan.json"))
    if (plan.cost, plan.lower_bound) != (trial.cost, trial.lower_bound):
        raise InputError(f"{path}: its cost or its bound is not that of its plan; run compare again")
    return replace(trial, plan=plan)


def _json(path: Path) -> Value:
    data = read_bytes(path)
    try:
        content = Value(json.loads(data), "")
        stated = content["format"].whole()
    except (ValueError, RecursionError):
        raise InputError(f"{path}: this is not a file that compare wrote; run compare again") from None
    if stated > FORMAT:
        raise InputError(f"{path}: it has format {stated}, and this release reads format {FORMAT}; upgrade fleetfit")
    return content


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)

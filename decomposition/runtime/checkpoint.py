"""Saves a run's columns and routes, so that it can go on after it was killed.

A checkpoint is one JSON object: `format`, the `problem`'s fingerprint, the `fleet` and the `days`. Each day lists its
`tours` as [kind, nodes, ways, amounts], and its `solutions` as lists of positions in `tours`. Costs are not stored.
A proven `bound` is optional. It cannot be checked again, so a `seal` ties it to the problem and shows up damage.
`proofs` is the revision of the bounds that gave it.
"""

import errno
import hashlib
import json
import math
import os
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fleetfit.core.errors import InputError, InputWarning, InvalidPlanError
from fleetfit.core.plan.tour import CARRIER, Tour, check_cover, make_tour
from fleetfit.core.problem.day import Day
from fleetfit.core.problem.features import Feature, features
from fleetfit.core.problem.problem import Problem
from fleetfit.core.threads import in_background
from fleetfit.decomposition.runtime.fingerprint import fingerprint

FORMAT = 1
INTERVAL_SECONDS = 3.0
_WRONG_PLACE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.EEXIST)
"""The errors of a path that was badly chosen, as against a disk that is full or failing."""

PROOFS = 2
_UNSOUND = {1: ({Feature.MAX_FLEET, Feature.HIRING}, {Feature.SPLITS, Feature.DIMENSIONS})}
"""By earlier revision of the bounds, the sets of features under which one could be false. It is then not read."""


@dataclass(frozen=True)
class Saved:
    """What a checkpoint held, checked and priced anew.

    Attributes:
        solutions: By day, sets of tours that each serve the whole day.
        tours: By day, every tour, for the route pool.
        bound: The best lower bound that was proven for the whole problem.
    """

    fleet: tuple[int, ...] | None
    solutions: list[list[tuple[Tour, ...]]]
    tours: list[list[Tour]]
    bound: float | None = None


class Checkpoint:
    """The checkpoint file of one problem. Call `record` for the days that changed and then `save`, whenever `due`."""

    def __init__(self, path: str | os.PathLike[str], problem: Problem) -> None:
        if problem.route_rule is not None:
            raise InputError("a checkpoint cannot tell whether a route_rule has changed; run without one")
        self.path = Path(path)
        self._problem = problem
        self._fingerprint = fingerprint(problem)
        self._days = ['{"tours":[],"solutions":[]}'] * len(problem.days)
        self._next = -math.inf
        self._bound: float | None = None
        self._fleet: Sequence[int] | None = None
        self._recorded: dict[int, tuple[list[Sequence[Tour]], list[Tour]]] = {}
        self._interim: dict[int, Sequence[Tour]] = {}
        self._changed: set[int] = set()
        self._noting, self._writing = threading.Lock(), threading.RLock()
        self._written = -math.inf
        self._warned = False

    def due(self) -> bool:
        """Whether the last save is a few seconds old."""
        return time.monotonic() >= self._next

    def record(self, day: int, solutions: Iterable[Sequence[Tour]], pool: Iterable[Tour] = ()) -> None:
        """Sets what the next `save` writes for a day."""
        with self._noting:
            self._recorded[day] = list(solutions), list(pool)
            self._interim.pop(day, None)
            self._changed.add(day)

    def interim(self, day: int, tours: Sequence[Tour]) -> None:
        """Adds the best tours of a search that is still running to what was recorded. Any thread may call it."""
        with self._noting:
            self._interim[day] = tuple(tours)
            self._changed.add(day)

    def save(self, fleet: Sequence[int] | None = None) -> None:
        """Replaces the file in one step, so that a kill at any moment leaves a whole checkpoint."""
        self._fleet = None if fleet is None else [int(n) for n in fleet]
        try:
            self._refresh()
        except OSError as error:
            self._complain(error)
        self._next = time.monotonic() + INTERVAL_SECONDS

    @contextmanager
    def kept_fresh(self) -> Iterator[None]:
        """Until the block ends, the file is also written in the background, so no long step can make it old."""
        ended = threading.Event()

        def keep() -> None:
            while not ended.wait(INTERVAL_SECONDS / 12):
                with self._writing, suppress(OSError, MemoryError):  # the next `save` tells of it
                    old = time.monotonic() >= self._written + INTERVAL_SECONDS
                    if old and (self._recorded or self._interim) and not ended.is_set():
                        self._refresh()

        in_background(keep)
        try:
            yield
        finally:
            with self._writing:
                ended.set()

    def _refresh(self) -> None:
        with self._writing:
            with self._noting:
                days = {day: (self._recorded.get(day, ([], [])), self._interim.get(day)) for day in self._changed}
                self._changed = set()
            for day, ((solutions, pool), interim) in days.items():
                self._days[day] = _day_text(solutions if interim is None else [*solutions, interim], pool)
            self._write(self._fleet, self._days)

    def _complain(self, error: OSError) -> None:
        """A wrong path ends the run at its first save. No other failure may cost the plan, so it is one warning."""
        message = f"{self.path}: the checkpoint cannot be written ({error.strerror})"
        if self._next == -math.inf and error.errno in _WRONG_PLACE and not os.path.isfile(self.path):
            raise InputError(f"{message}; choose another place") from None
        if not self._warned:
            self._warned = True
            warnings.warn(f"{message}; the run goes on", InputWarning, stacklevel=3)

    def record_bound(self, bound: float) -> None:
        """Keeps a proven bound on the whole problem, unless a better one is known. The file's routes stay as they are.

        It needs no `load` or `record` before it. A file of another problem is replaced.
        """
        if not math.isfinite(bound):
            return
        self._replace_bound(lambda saved: max(each for each in (bound, self._bound, saved) if each is not None))

    def drop_bound(self) -> None:
        """Takes the bound out of the file, if it has one."""
        if self.saved_bound() is not None:
            self._replace_bound(lambda saved: None)

    def _replace_bound(self, choose: Callable[[float | None], float | None]) -> None:
        fleet, days, saved = None, self._days, None
        with suppress(OSError, ValueError, TypeError, LookupError, RecursionError):
            content = json.loads(self.path.read_bytes())
            if content["problem"] == self._fingerprint:
                fleet, days = content["fleet"], [json.dumps(day, separators=(",", ":")) for day in content["days"]]
                saved = self._read_bound(content)
        self._bound = None if (bound := choose(saved)) is None else float(bound)
        try:
            self._write(fleet, days)
        except OSError as error:
            self._complain(error)

    def saved_bound(self) -> float | None:
        """The file's bound, without the work of checking its routes. What is wrong with the file is left to `load`."""
        with suppress(OSError, ValueError, TypeError, LookupError, RecursionError, AttributeError):
            return self._read_bound(json.loads(self.path.read_bytes()))
        return None

    def keep_saved_bound(self) -> None:
        """Takes over the file's bound for a search that starts afresh, as it stays proven for its problem."""
        self._bound = self.saved_bound()

    def _seal(self, bound: object) -> str:
        return hashlib.sha256(f"{self._fingerprint} {bound!r}".encode()).hexdigest()[:16]

    def _read_bound(self, content: Any) -> float | None:
        if (bound := content.get("bound")) is not None and content.get("seal") != self._seal(bound):
            raise ValueError
        unsound = _UNSOUND.get(content.get("proofs", 1), ())
        if bound is None or any(each <= features(self._problem, beyond=set(Feature) - each) for each in unsound):
            return None
        return float(bound)

    def _write(self, fleet: Sequence[int] | None, days: Sequence[str]) -> None:
        head: dict[str, Any] = {"format": FORMAT, "problem": self._fingerprint, "fleet": fleet}
        if self._bound is not None:
            head |= {"bound": self._bound, "seal": self._seal(self._bound), "proofs": PROOFS}
        draft = self.path.with_name(f".{self.path.name}.draft.tmp")
        with self._writing:
            self._written = time.monotonic()
            self.path.parent.mkdir(parents=True, exist_ok=True)
            try:
                with draft.open("w", encoding="utf-8") as file:
                    file.write(json.dumps(head)[:-1] + ', "days": [\n' + ",\n".join(days) + "\n]}\n")
                    file.flush()
                    os.fsync(file.fileno())
                draft.replace(self.path)
            except BaseException:
                with suppress(OSError):
                    draft.unlink()
                raise

    def load(self) -> Saved | None:
        """The file's content, or None if there is no file. Raises InputError if it cannot be used."""
        try:
            content = json.loads(self.path.read_bytes())
            if content["format"] > FORMAT:
                raise self._refusal(f"has format {content['format']}, which needs a newer fleetfit")
            if content["problem"] != self._fingerprint:
                raise self._refusal("belongs to a different problem")
            days = [_read_day(day, entry) for day, entry in zip(self._problem.days, content["days"], strict=True)]
            fleet = None if content["fleet"] is None else tuple(_whole(n, math.inf) for n in content["fleet"])
            counts = len(self._problem.kinds) + self._problem.days[0].bases
            if content["format"] != FORMAT or (fleet is not None and len(fleet) != counts):
                raise ValueError
            self._bound, self._fleet = self._read_bound(content), fleet
        except FileNotFoundError:
            return None
        except OSError as error:
            raise self._refusal(f"cannot be read ({error.strerror})") from None
        except InputError:
            raise
        except InvalidPlanError as fault:
            raise self._refusal(f"is damaged ({fault})") from None
        except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError):
            raise self._refusal("is damaged, or is not a checkpoint") from None
        for number, (solutions, tours) in enumerate(days):
            self.record(number, solutions, tours)
        return Saved(fleet, [solutions for solutions, _ in days], [tours for _, tours in days], self._bound)

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{self.path}: the checkpoint {reason}; run without resuming to start afresh")


def open_checkpoint(
    path: str | os.PathLike[str] | None, problem: Problem, resume: bool
) -> tuple[Checkpoint | None, Saved | None]:
    """The checkpoint for a method's `checkpoint` and `resume` arguments, and what there is to resume from."""
    if path is None:
        if resume:
            raise InputError("there is no checkpoint to resume from; name the checkpoint file")
        return None, None
    checkpoint = Checkpoint(path, problem)
    if not resume:
        checkpoint.keep_saved_bound()
        return checkpoint, None
    if (saved := checkpoint.load()) is None:
        warnings.warn(f"{path}: there is no checkpoint yet, so the run starts afresh", InputWarning, stacklevel=2)
    return checkpoint, saved


def _day_text(solutions: Iterable[Sequence[Tour]], pool: Iterable[Tour]) -> str:
    position: dict[Tour, int] = {}
    listed = [[position.setdefault(tour, len(position)) for tour in tours] for tours in solutions]
    tours = [(t.vehicle, t.nodes, t.ways, t.amounts) for t in {**position, **dict.fromkeys(pool)}]
    return json.dumps({"tours": tours, "solutions": listed}, separators=(",", ":"), default=int)


def _read_day(day: Day, entry: Any) -> tuple[list[tuple[Tour, ...]], list[Tour]]:
    tours = []
    for k, nodes, ways, amounts in entry["tours"]:
        k = CARRIER if k == CARRIER else _whole(k, len(day.vehicles))
        tours.append(make_tour(day, k, [_whole(n, len(day.stops) + 1) for n in nodes], ways, amounts))
    solutions = [tuple(tours[_whole(n, len(tours))] for n in listed) for listed in entry["solutions"]]
    for solution in solutions:
        check_cover(day, solution)
    return solutions, tours


def _whole(value: Any, end: float) -> int:
    if not isinstance(value, int) or not 0 <= value < end:
        raise ValueError
    return value

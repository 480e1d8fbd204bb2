"""Several methods, seeds and outside plans on one or many problems, side by side."""

import os
import threading
import warnings
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from typing import Any, NamedTuple

from fleetfit.core import validate
from fleetfit.core.errors import InputError, InputWarning
from fleetfit.core.problem.problem import Problem
from fleetfit.decomposition.runtime.fingerprint import fingerprint
from fleetfit.methods import SETTINGS, checked_options, load_method, options_of
from fleetfit.running import available_cores, require_problem, seconds_allowed, series
from fleetfit.studies.outsiders import Entry, resolved
from fleetfit.studies.provenance import described
from fleetfit.studies.store import Store
from fleetfit.studies.tasks import EFFORT, STOPPED, Task, run_task
from fleetfit.studies.trial import Trial, measured

Method = Entry | tuple[str, Mapping[str, Any]]
"""An entry, or a method's name with settings that only it gets."""

_WATCHERS = ("progress", "log", "solver_log")
"""The settings that show a run, and do not change it."""


class _Contender(NamedTuple):
    entry: Entry
    own: Mapping[str, Any]


def compare(
    problems: Problem | Iterable[Problem] | Mapping[str, Problem],
    methods: Method | Iterable[Method] | Mapping[str, Method],
    *,
    seeds: Iterable[int] = (0,),
    on_trial: Callable[[Trial], None] | None = None,
    folder: str | os.PathLike[str] | None = None,
    resume: bool = False,
    jobs: int = 1,
    cluster: Any = None,
    **settings: Any,
) -> tuple[Trial, ...]:
    """Runs each method with each seed on each problem.

    Args:
        problems: One or several. A dictionary names them.
        methods: One or several. Each is a name, a name with settings of its own such as `("bap", {"printed": True})`,
            a plan, the path of a plan.json or a .sol file, or a function from a problem to a plan, which also gets
            `time_limit`, `iterations`, `workers` and `seed` if it has such parameters. A dictionary names them.
        seeds: The random seeds.
        on_trial: Called as each run ends, before the gaps are known.
        folder: Where each trial is saved as it ends, with the tables so far.
        resume: Whether to keep the finished trials in `folder` that have the same problem and settings.
        jobs: How many trials run at a time. Above 1, each has a process of its own, and `workers` defaults to an
            equal share of the cores.
        cluster: The address of a Dask scheduler, or a client, whose workers then run the trials. `workers` defaults
            to 1.
        **settings: Those of `solve`. They apply to each run. A method's own option goes to the methods that take it.

    Returns:
        A trial for each run, also for one that gave no plan, in the order of the problems, methods and seeds. After
        Ctrl-C, the finished runs.

    Raises:
        InputError: There is nothing to compare, a method is unknown, no method takes an option, or the folder or the
            cluster cannot be used. If the disk fills, the trials still run, and the error has them as `trials`.

    Warns:
        InputWarning: `resume` passes over a saved trial or keeps one from another environment, or the trials need
            more cores than there are.
    """
    if resume and "checkpoint" in settings:
        settings["resume"] = True
    elif resume and folder is None:
        raise InputError("resume needs the folder in which the trials were saved; give folder")
    named, contenders, jobs = _named(problems), _contenders(methods), validate.whole("jobs", jobs, 1)
    seeds = list(dict.fromkeys(validate.whole("seed", seed, 0) for seed in seeds))
    if not (named and contenders and seeds):
        raise InputError("there is nothing to compare; give at least one problem, one method and one seed")
    with series(settings) as stop:
        del settings["stop"]
        arguments = _arguments(contenders, settings)
        _prepare_side_by_side(arguments, jobs, cluster)
        tasks = _tasks(named, contenders, arguments, seeds)
        store = None if folder is None else Store(folder, tasks)
        done = store.finished() if store and resume else {}
        if store and done:
            for kept in done.values():
                store.show_plan(kept)
            store.write_tables(_in_order(done))
        waiting = {position: task for position, task in enumerate(tasks) if position not in done}
        with closing(_run(waiting, named, stop, jobs, cluster)) as answers:
            for position, trial in answers:
                if trial is None:
                    continue
                done[position] = trial
                if store:
                    store.add(trial, _in_order(done))
                if on_trial is not None and trial.note != STOPPED:
                    on_trial(trial)
        if store:
            store.close(_in_order(done))
    return measured(_in_order(done))


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with a number added to each repeat."""
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return result


def _run(
    tasks: Mapping[int, Task], problems: Mapping[str, Problem], stop: threading.Event, jobs: int, cluster: Any
) -> Generator[tuple[int, Trial | None], None, None]:
    """Each task's position and trial, as it ends. Given plans are always checked here, where their files are."""
    away = {position: task for position, task in tasks.items() if not task.is_given}
    if jobs == 1 and cluster is None:
        away = {}
    for position, task in tasks.items():
        if position not in away:
            yield position, run_task(task, problems[task.blank.problem], stop)
    if away and cluster is not None:
        from fleetfit.studies.on_dask import on_cluster  # Dask is optional

        yield from on_cluster(away, problems, stop, cluster)
    elif away:
        from fleetfit.studies.processes import in_processes

        yield from in_processes(away, problems, stop, jobs)


def _in_order(done: Mapping[int, Trial]) -> list[Trial]:
    return [done[position] for position in sorted(done)]


def _named(problems: Problem | Iterable[Problem] | Mapping[str, Problem]) -> dict[str, Problem]:
    given = problems.values() if isinstance(problems, Mapping) else problems
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    checked = [require_problem(problem) for problem in listed]
    names = map(str, problems) if isinstance(problems, Mapping) else (each.name or "problem" for each in checked)
    return dict(zip(distinct(names), checked, strict=True))


def _contenders(methods: Any) -> dict[str, _Contender]:
    if isinstance(methods, Mapping):
        return {str(name): _contender(method)[1] for name, method in methods.items()}
    is_one = isinstance(methods, str) or not isinstance(methods, Iterable) or _has_settings(methods)
    listed = [methods] if is_one else list(methods)
    pairs = list({each if isinstance(each, str) else id(each): _contender(each) for each in listed}.values())
    return dict(zip(distinct(name for name, _ in pairs), (contender for _, contender in pairs), strict=True))


def _has_settings(method: Any) -> bool:
    return isinstance(method, tuple) and len(method) == 2 and isinstance(method[1], Mapping)


def _contender(method: Any) -> tuple[str, _Contender]:
    given, own = method if _has_settings(method) else (method, {})
    name, entry = resolved(given)
    if own and not isinstance(entry, str):
        raise InputError(f"{name} cannot be given settings of its own; only a method's name can")
    shown = ", ".join(f"{option}={described(value)}" for option, value in own.items())
    return f"{name} ({shown})" if own else name, _Contender(entry, own)


def _arguments(contenders: Mapping[str, _Contender], settings: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """What each contender is called with. Every option is checked before the first run."""
    shared = {name: value for name, value in settings.items() if name in SETTINGS}
    options = {name: value for name, value in settings.items() if name not in SETTINGS}
    arguments, unused = {}, dict(options)
    for name, (entry, own) in contenders.items():
        arguments[name] = dict(shared)
        if isinstance(entry, str):
            function = load_method(entry)
            arguments[name] |= {option: options[option] for option in options_of(function) if option in options}
            arguments[name] |= own
            checked = {key: value for key, value in arguments[name].items() if key not in SETTINGS or key == "stop"}
            checked_options(entry, function, checked)
            unused = {option: value for option, value in unused.items() if option not in checked}
    if unused:
        raise InputError(f"none of the methods compared takes the option {', '.join(unused)}")
    return arguments


def _prepare_side_by_side(arguments: Mapping[str, dict[str, Any]], jobs: int, cluster: Any) -> None:
    """Gives each trial its share of the cores, and refuses what only works one trial at a time."""
    if jobs == 1 and cluster is None:
        return
    if jobs > 1 and cluster is not None:
        raise InputError("give jobs or cluster, not both; a cluster runs one trial on each of its threads")
    cores = available_cores()
    for each in arguments.values():
        if refused := [name for name in (*_WATCHERS, "checkpoint") if each.get(name)]:
            raise InputError(f"{refused[0]} needs trials that run one at a time; leave it out, or jobs and cluster")
        if each.get("workers") is None:
            each["workers"] = max(1, cores // jobs) if cluster is None else 1
    needed = jobs * max(validate.whole("workers", each["workers"], 1) for each in arguments.values())
    if cluster is None and needed > cores:
        message = f"the trials need {needed} cores at a time and have {cores}, which distorts their times"
        warnings.warn(f"{message}; lower jobs or workers", InputWarning, stacklevel=3)


def _tasks(
    problems: Mapping[str, Problem],
    contenders: Mapping[str, _Contender],
    arguments: Mapping[str, Mapping[str, Any]],
    seeds: Sequence[int],
) -> list[Task]:
    recorded = {method: _recorded(entry, arguments[method]) for method, (entry, _) in contenders.items()}
    tasks = []
    for name, problem in problems.items():
        mark = fingerprint(problem)
        for method, (entry, _) in contenders.items():
            for seed in seeds:
                settings = {**recorded[method], "problem": mark}
                blank = Trial(name, method, seed, status="", seconds=None, settings=settings)
                tasks.append(task := Task(blank, entry, arguments[method]))
                if task.is_given:  # it is the same under every seed
                    break
    return tasks


def _recorded(entry: Entry, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The settings in force, as a trial records them."""
    if not isinstance(entry, str) and not callable(entry):
        return {"method": described(entry)}
    given = {name: value for name, value in arguments.items() if name not in _WATCHERS and value is not None}
    time_limit, iterations, workers = map(given.get, EFFORT)
    effort = seconds_allowed(time_limit, iterations), iterations, workers or available_cores()
    return dict(described({"method": entry, **given, **dict(zip(EFFORT, effort, strict=True))}))

"""Several methods, seeds and outside plans on one or many problems, side by side."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from fleetfit.api import solve
from fleetfit.core.budget import now
from fleetfit.core.errors import InfeasibleError, InputError, InvalidPlanError, NoPlanError, UnsupportedError
from fleetfit.core.plan.check import SAME_COST
from fleetfit.core.plan.plan import Plan
from fleetfit.core.problem.problem import Problem
from fleetfit.methods import SETTINGS, checked_options, load_method, options_of
from fleetfit.running import require_problem, seconds_allowed, series
from fleetfit.studies.outsiders import Entry, FunctionError, outside_plan, resolved


@dataclass(frozen=True)
class Trial:
    """One method's run on one problem with one seed.

    Attributes:
        problem: The problem's name.
        method: The method's name.
        seed: The random seed.
        status: "optimal", "feasible", "refused", "infeasible", "no plan", "invalid" or "failed".
        cost: The plan's cost, or None without a plan.
        seconds: How long it ran. None for a plan that was given.
        lower_bound: What this run proved. The claims of a given plan, or of a user's function, do not count.
        gap_to_best: How much dearer it is than the problem's cheapest plan from any trial, as a share of that plan.
        gap_to_bound: How far above the problem's best proven bound from any trial it is, as a share of its own cost.
        note: Why there is no plan, or that the run was stopped early.
        plan: The checked plan, if there is one.
    """

    problem: str
    method: str
    seed: int
    _: KW_ONLY
    status: str
    cost: float | None = None
    seconds: float | None
    lower_bound: float | None = None
    gap_to_best: float | None = None
    gap_to_bound: float | None = None
    note: str = ""
    plan: Plan | None = field(default=None, compare=False, repr=False)


def compare(
    problems: Problem | Iterable[Problem] | Mapping[str, Problem],
    methods: Entry | Iterable[Entry] | Mapping[str, Entry],
    *,
    seeds: Iterable[int] = (0,),
    on_trial: Callable[[Trial], None] | None = None,
    **settings: Any,
) -> tuple[Trial, ...]:
    """Runs each method with each seed on each problem, one run at a time.

    Args:
        problems: One or several. A dictionary names them.
        methods: One or several. Each is a name, a plan, the path of a plan.json or a .sol file, or a function from a
            problem to a plan, which also gets `time_limit`, `iterations`, `workers` and `seed` if it has such
            parameters. A dictionary names them.
        seeds: The random seeds.
        on_trial: Called as each run ends, before the gaps are known.
        **settings: Those of `solve`. They apply to each run. A method's own option goes to the methods that take it.

    Returns:
        A trial for each run, also for one that gave no plan. After Ctrl-C, the finished runs.

    Raises:
        InputError: There is nothing to compare, a method is unknown, or no method takes an option.
    """
    named, seeds = _named(problems), list(dict.fromkeys(seeds))
    options = {name: settings.pop(name) for name in list(settings) if name not in SETTINGS}
    entries = _entries(methods)
    own = _options_by_method([entry for entry in entries.values() if isinstance(entry, str)], options)
    if not (named and entries and seeds):
        raise InputError("there is nothing to compare; give at least one problem, one method and one seed")
    trials = []
    with series(settings) as stop:
        for name, method, seed in ((n, m, s) for n in named for m in entries for s in _seeds_of(entries[m], seeds)):
            if stop.is_set():
                break
            if isinstance(entry := entries[method], str):
                trial = replace(_trial(name, named[name], entry, seed, {**settings, **own[entry]}), method=method)
            else:
                trial = _outside_trial(Trial(name, method, seed, status="", seconds=None), named[name], entry, settings)
            if stop.is_set():
                if trial.plan is not None:
                    trials.append(replace(trial, note="stopped early"))
                break
            trials.append(trial)
            if on_trial is not None:
                on_trial(trial)
    return with_gaps(trials)


def with_gaps(trials: Sequence[Trial]) -> tuple[Trial, ...]:
    """The trials, each measured against the best plan and the best bound of its problem."""
    result = []
    for trial in trials:
        if trial.cost is not None:
            rivals = [other for other in trials if other.problem == trial.problem]
            best = min(other.cost for other in rivals if other.cost is not None)
            bound = max((other.lower_bound for other in rivals if other.lower_bound is not None), default=None)
            to_bound = None if bound is None else _share(trial.cost - bound, trial.cost)
            trial = replace(trial, gap_to_best=_share(trial.cost - best, best), gap_to_bound=to_bound)
        result.append(trial)
    return tuple(result)


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with a number added to each repeat."""
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return result


def _named(problems: Problem | Iterable[Problem] | Mapping[str, Problem]) -> dict[str, Problem]:
    given = problems.values() if isinstance(problems, Mapping) else problems
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    checked = [require_problem(problem) for problem in listed]
    names = problems if isinstance(problems, Mapping) else distinct(problem.name or "problem" for problem in checked)
    return dict(zip(names, checked, strict=True))


def _entries(methods: Any) -> dict[str, Entry]:
    if isinstance(methods, Mapping):
        return {str(name): resolved(entry)[1] for name, entry in methods.items()}
    listed = methods if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
    pairs = list({entry if isinstance(entry, str) else id(entry): resolved(entry) for entry in list(listed)}.values())
    return dict(zip(distinct(name for name, _ in pairs), (entry for _, entry in pairs), strict=True))


def _seeds_of(entry: Entry, seeds: Sequence[int]) -> Sequence[int]:
    """The seeds to run: only the first for a given plan, which is the same under all."""
    return seeds if isinstance(entry, str) or callable(entry) else seeds[:1]


def _options_by_method(methods: Sequence[str], options: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    own = {}
    for method in methods:
        function = load_method(method)
        own[method] = {name: value for name, value in options.items() if name in options_of(function)}
        checked_options(method, function, own[method])
    if unused := [name for name in options if all(name not in taken for taken in own.values())]:
        raise InputError(f"none of the methods compared takes the option {', '.join(unused)}")
    return own


def _trial(name: str, problem: Problem, method: str, seed: int, settings: Mapping[str, Any]) -> Trial:
    began = now()
    try:
        plan = solve(problem, method=method, seed=seed, **settings)
    except (UnsupportedError, NoPlanError) as error:
        status = "refused" if isinstance(error, UnsupportedError) else "no plan"
        status = "infeasible" if isinstance(error, InfeasibleError) else status
        return Trial(name, method, seed, status=status, seconds=now() - began, note=str(error).splitlines()[0])
    seconds, bound = plan.seconds or 0.0, plan.lower_bound
    return Trial(name, method, seed, status=plan.status, cost=plan.cost, seconds=seconds, lower_bound=bound, plan=plan)


def _outside_trial(trial: Trial, problem: Problem, entry: Entry, settings: Mapping[str, Any]) -> Trial:
    effort = {name: settings.get(name) for name in ("time_limit", "iterations", "workers")}
    effort["time_limit"] = seconds_allowed(effort["time_limit"], effort["iterations"])
    began = now()
    try:
        plan = outside_plan(problem, entry, {**effort, "seed": trial.seed})
        trial = replace(trial, status="feasible", cost=plan.cost, plan=plan)
    except (InputError, InvalidPlanError, FunctionError) as error:
        status = "failed" if isinstance(error, FunctionError) else "invalid"
        trial = replace(trial, status=status, note=str(error).splitlines()[0])
    return replace(trial, seconds=now() - began if callable(entry) else None)


def _share(excess: float, base: float) -> float | None:
    if excess <= SAME_COST * abs(base):
        return 0.0
    return excess / abs(base) if base else None

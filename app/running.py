"""From a caller's settings to a `Run`, and from a method's answer to a finished plan."""

import gc
import math
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

from fleetfit.claims import audited
from fleetfit.core import validate
from fleetfit.core.budget import Budget
from fleetfit.core.errors import InfeasibleError, InputError, InputWarning, InvalidPlanError, NoPlanError
from fleetfit.core.parameters import Parameters, Positive, Share
from fleetfit.core.plan.check import check, priced, refutes, repriced, without_claims
from fleetfit.core.plan.plan import Plan
from fleetfit.core.plan.trace import Node, Round
from fleetfit.core.problem.feasibility import require_feasible
from fleetfit.core.problem.memo import forget
from fleetfit.core.problem.problem import Problem
from fleetfit.core.run import Listener, Log, Monitor, Run, SolverLog
from fleetfit.decomposition.runtime.checkpoint import Checkpoint
from fleetfit.decomposition.runtime.executor import one_run
from fleetfit.interrupts import stop_on_signals

DEFAULT_SECONDS = 60.0
LESS_MEMORY = "use fewer workers, split the largest days, or allow more memory"


@dataclass(frozen=True, kw_only=True)
class TimeShares(Parameters):
    """How a run's time is divided between its main search and the work around it.

    Attributes:
        warm_start: The share for the method that supplies the start.
        existing_fleet: The share for routing today's fleet, where there is one.
        existing_fleet_seconds: That routing takes no longer than the search did, unless that is less than this.
        bases: In `evaluate`, the share for choosing the depots of vehicles that are given only in all.
    """

    warm_start: Share = 0.25
    existing_fleet: Share = 0.2
    existing_fleet_seconds: Positive = 1.0
    bases: Share = 0.6


def for_time_share(run: Run, share: float) -> Run:
    """The run with a share of its remaining time, and all of its iterations."""
    return replace(run, budget=replace(run.budget.share(share), iterations=run.budget.iterations))


def seconds_allowed(time_limit: float | None, iterations: int | None) -> float | None:
    """The time limit in force. An iteration budget on its own has none, so that it repeats exactly."""
    if time_limit is None and iterations is None:
        return DEFAULT_SECONDS
    return validate.optional_amount("settings", "time_limit", time_limit, positive=True)


def available_cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def require_problem(problem: object) -> Problem:
    """Catches the commonest slip: a path where a problem belongs."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {type(problem).__name__}; read a file with fleetfit.read(path)")
    return problem


@contextmanager
def running(
    time_limit: float | None,
    iterations: int | None,
    workers: int | None,
    seed: int,
    start: Plan | None,
    progress: bool | Listener,
    stop: threading.Event | None,
    log: Log = False,
    solver_log: SolverLog = False,
) -> Iterator[Run]:
    """A run whose clock starts now, and which Ctrl-C stops. What it worked out about the days is freed at its end."""
    for name, given in {"log": log, "solver_log": solver_log}.items():
        if given and given is not True and not callable(given):
            raise InputError(f"{name} is {given!r}; give True, False or a function")
    seconds = seconds_allowed(time_limit, iterations)
    iterations = None if iterations is None else validate.whole("iterations", iterations, 1)
    workers = available_cores() if workers is None else validate.whole("workers", workers, 1)
    seed = validate.whole("seed", seed, 0) % 2**31
    if start is not None and not isinstance(start, Plan):
        raise InputError(f"start is a {type(start).__name__}; give a Plan, such as fleetfit.read_plan(path)")
    with ExitStack() as stack:
        if progress is True:
            from fleetfit.progress import show_progress

            progress = stack.enter_context(show_progress(seconds))
        monitor = Monitor(progress or None, _print_step if log is True else log or None)
        stack.enter_context(one_run())
        stack.callback(forget)
        stack.callback(monitor.fallbacks.clear)
        budget = replace(Budget.of(seconds, iterations=iterations, seed=seed), stop=stop or threading.Event())
        budget = replace(budget, solver_log=_print_text if solver_log is True else solver_log or None)
        interrupted = threading.Event()

        def ask_to_stop() -> None:
            interrupted.set()
            budget.stop.set()

        stack.enter_context(stop_on_signals(ask_to_stop, lambda: any(p.cost is not None for p in monitor.history)))
        try:
            yield Run(budget=budget, workers=workers, start=start, monitor=monitor)
        except NoPlanError as error:
            if interrupted.is_set() and not isinstance(error, InfeasibleError):
                raise KeyboardInterrupt from None
            raise
        except MemoryError:
            raise NoPlanError(f"memory ran out before there was a plan; {LESS_MEMORY}") from None


@contextmanager
def series(settings: dict[str, Any]) -> Iterator[threading.Event]:
    """Gives the solves that take `settings` one `stop` event, so that Ctrl-C ends them all and not just one."""
    stop = settings["stop"] = settings.get("stop") or threading.Event()
    with stop_on_signals(stop.set, lambda: True):
        yield stop


def warm_started(
    function: Callable[..., Plan],
    problem: Problem,
    run: Run,
    options: Mapping[str, Any],
    shares: TimeShares = TimeShares(),
) -> Plan:
    """Runs a method. Where its option `warm_start` is another method, that one first supplies its start."""
    first = options.get("warm_start")
    if not callable(first):
        return function(problem, run, **options)
    costs_only = Monitor(lambda progress: run.monitor.report(f"warm start: {progress.stage}", cost=progress.cost))
    try:
        run = replace(run, start=first(problem, replace(for_time_share(run, shares.warm_start), monitor=costs_only)))
    except InfeasibleError:
        raise
    except NoPlanError:
        run.monitor.report("no warm start was found")
    return function(problem, run, **{**options, "warm_start": False})


def searched(
    function: Callable[..., Plan],
    problem: Problem,
    run: Run,
    options: Mapping[str, Any],
    shares: TimeShares = TimeShares(),
) -> Plan:
    """A method's checked plan. Time is left for today's fleet.

    If memory runs out, or if it is said that no plan exists although one is known, this is the best one known.
    """
    reserved = shares.existing_fleet if any(vehicle.owned for vehicle in problem.vehicles) else 0.0
    try:
        require_feasible(problem)
        return verified(problem, warm_started(function, problem, for_time_share(run, 1 - reserved), options, shares))
    except InfeasibleError:
        if (plan := _best_known(problem, run)) is None:
            raise
        run.monitor.audit.hold_bound(math.inf, plan)
        return plan
    except MemoryError:
        pass  # the search's arrays are freed only once the error is gone
    forget()
    gc.collect()
    if (plan := _best_known(problem, run)) is None:
        raise MemoryError
    run.monitor.note(message := f"Memory ran out, so this is the best plan found until then; {LESS_MEMORY}.")
    warnings.warn(message, InputWarning, stacklevel=3)
    return plan


def _best_known(problem: Problem, run: Run) -> Plan | None:
    """The cheapest valid plan among the start and those that the searches hold, without their claims."""
    valid = []
    for plan in [run.start, *(best() for each, best in run.monitor.fallbacks if each is problem)]:
        if plan is not None and not plan.unserved:
            with suppress(InvalidPlanError):
                valid.append(repriced(problem, plan))
    return min(valid, key=lambda plan: plan.cost, default=None)


def verified(problem: Problem, plan: Plan) -> Plan:
    """A method's plan, checked again: no method is trusted, and a day solver may be the user's own.

    A bound that the plan itself refutes is left for `finished`, which keeps the plan.
    """
    refuted = plan.lower_bound is not None and refutes(plan, plan.lower_bound)
    check(problem, without_claims(plan) if refuted else plan)
    return plan if plan.costs is not None else priced(problem, plan)


def finished(problem: Problem, plan: Plan, run: Run, method: str, options: Mapping[str, Any]) -> Plan:
    """The plan with the record of its run, and with its claims if they pass the audit. Every answer ends here."""
    monitor, seconds = run.monitor, run.monitor.seconds
    monitor.report("done", cost=None if plan.unserved else plan.cost, bound=plan.lower_bound)
    notes = tuple(dict.fromkeys([*plan.notes, *monitor.notes]))
    plan = replace(plan, method=method, seconds=seconds, history=monitor.history, trace=monitor.trace, notes=notes)
    effort = {"seconds": seconds, "iterations": run.budget.iterations, "workers": run.workers, "seed": run.budget.seed}
    plan = audited(problem, plan, monitor.audit, {"method": method, **effort, **options}, run.start)
    if monitor.audit.contradiction is not None and options.get("checkpoint") is not None:
        Checkpoint(options["checkpoint"], problem).drop_bound()
    return plan


def _print_text(text: str) -> None:
    sys.stderr.write(text)


def _print_step(step: Round | Node) -> None:
    bound = "" if step.bound is None else f"  {'bound' if step.proven else 'estimate'} {step.bound:,.8g}"
    if isinstance(step, Round):
        bound = bound if step.node_bound is None else f"  node's bound {step.node_bound:,.8g}"
        text = f"round  objective {step.objective:,.8g}{bound}  columns +{step.columns_added}  days {step.days_priced}"
        text += "" if step.node is None else f"  in node {step.node}"
    else:
        branch = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in step.branch)
        parent = "" if step.parent is None else f"  parent {step.parent}"
        text = f"node {step.number}{parent}  depth {step.depth}  {branch}{bound}  {step.outcome}"
    text += "" if step.global_bound is None else f"  global bound {step.global_bound:,.8g}"
    _print_text(f"{step.seconds:7.2f} s  {text}\n")

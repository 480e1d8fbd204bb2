import signal
import subprocess
import sys
import threading
from dataclasses import replace

import pytest

import fleetfit
from fleetfit import DayPlan, InputError, Plan, Route, Visit
from fleetfit.core.budget import CLOCK
from fleetfit.core.plan.trace import Node, Round
from fleetfit.core.problem import memo
from fleetfit.decomposition.routing.day_solver import default_day_solver
from support.commands import DEMO, invoke, write_small_case


@pytest.fixture
def problem(tmp_path):
    return fleetfit.read(write_small_case(tmp_path / "case"))


@pytest.fixture
def use_method(monkeypatch):
    return lambda function: monkeypatch.setattr("fleetfit.api.load_method", lambda name: function)


def two_vans(problem):
    days = [DayPlan(day.name, [Route("van", [Visit(stop.customer)]) for stop in day.stops]) for day in problem.days]
    return Plan(fleet={"van": 2}, days=days, cost=220)


def test_solve_records_its_run_and_prints_nothing(problem, capfd):
    heard = []
    plan = fleetfit.solve(problem, iterations=20, progress=heard.append)
    assert (plan.fleet, plan.cost, plan.method) == ({"van": 1}, pytest.approx(195), "auto")
    assert plan.seconds >= plan.history[0].seconds >= 0
    assert plan.history[-1].cost == heard[-1].cost == pytest.approx(195)
    assert capfd.readouterr() == ("", "")


def test_a_seed_and_an_iteration_budget_repeat_exactly_on_any_number_of_workers():
    problem = fleetfit.read(DEMO)
    problem = replace(problem, orders=[order for order in problem.orders if order.day < "2025-04-04"])
    first, second = (fleetfit.solve(problem, iterations=3, seed=5, workers=workers) for workers in (1, 2))
    assert first == second


@pytest.mark.parametrize(
    ("settings", "seconds"), [({}, 60), ({"iterations": 5}, float("inf")), ({"iterations": 5, "time_limit": 900}, 900)]
)
def test_the_deadline_in_force(problem, use_method, monkeypatch, settings, seconds):
    monkeypatch.setattr(CLOCK, "source", lambda: 0.0)
    seen = []
    use_method(lambda problem, run: seen.append(run.budget.remaining()) or two_vans(problem))
    fleetfit.solve(problem, **settings)
    assert seen == [pytest.approx(seconds)]


def test_no_method_is_trusted(problem, use_method):
    use_method(lambda problem, run: replace(two_vans(problem), cost=200))
    with pytest.raises(fleetfit.InvalidPlanError, match=r"costs 220\.00"):
        fleetfit.solve(problem)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "milp_hire"}, "did you mean milp-hire"),
        ({"colour": "red"}, "auto does not take the option colour; its options are day_solver"),
        ({"day_solver": "tabo"}, "did you mean tabu"),
        ({"time_limit": -1}, "time_limit is -1"),
        ({"iterations": 0}, "iterations is 0"),
        ({"workers": 1.5}, "workers is 1.5"),
        ({"log": "run.log"}, "log is 'run.log'"),
        ({"seed": "x"}, "seed is 'x'"),
        ({"start": "plan.json"}, "give a Plan"),
    ],
)
def test_bad_settings_are_refused(problem, settings, message):
    with pytest.raises(InputError, match=message):
        fleetfit.solve(problem, **settings)


def test_a_path_is_not_a_problem():
    with pytest.raises(InputError, match=r"fleetfit\.read"):
        fleetfit.solve("my-case")


def test_ctrl_c_returns_the_best_plan(problem, use_method):
    def method(problem, run):
        signal.raise_signal(signal.SIGINT)
        assert run.budget.expired()
        return two_vans(problem)

    use_method(method)
    assert fleetfit.solve(problem).cost == 220
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def fails(problem, run):
    raise fleetfit.NoPlanError("stopped")


def hangs(problem, run):
    threading.Event().wait(60)


@pytest.mark.parametrize("then", [fails, hangs, lambda *_: signal.raise_signal(signal.SIGINT)])
def test_ctrl_c_without_a_plan_is_a_keyboard_interrupt(problem, use_method, monkeypatch, then):
    monkeypatch.setattr("fleetfit.interrupts.PATIENCE_SECONDS", 0.2)
    use_method(lambda problem, run: signal.raise_signal(signal.SIGINT) or then(problem, run))
    with pytest.raises(KeyboardInterrupt):
        fleetfit.solve(problem)


def test_another_thread_can_solve_and_be_stopped():
    stop, plans = threading.Event(), []

    def listen(progress):
        if progress.cost is not None:
            stop.set()

    def work():
        plans.append(fleetfit.solve(fleetfit.read(DEMO), iterations=20_000, stop=stop, progress=listen))

    thread = threading.Thread(target=work)
    thread.start()
    thread.join()
    assert stop.is_set()
    assert len(plans[0].days) == 20


def test_a_script_needs_no_main_guard(tmp_path):
    case = write_small_case(tmp_path / "case")
    script = tmp_path / "script.py"
    script.write_text(f"import fleetfit\nprint(fleetfit.solve(fleetfit.read({str(case)!r}), iterations=9, workers=2))")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert (done.stdout.count("cost=195.00"), done.stdout.count("\n"), done.stderr) == (1, 1, "")


def test_compiling_is_announced_once_even_without_a_terminal(problem, use_method, capsys):
    import numba

    def method(problem, run):
        assert numba.njit(lambda: 1)() + numba.njit(lambda: 2)() == 3
        return two_vans(problem)

    use_method(method)
    fleetfit.solve(problem, progress=True)
    assert capsys.readouterr().err.count("Compiling kernels") == 1


def test_the_log_shows_each_step_and_never_calls_an_estimate_a_bound(problem, use_method, tmp_path):
    def method(problem, run, *, checkpoint=None):
        run.monitor.record(Round(objective=230, bound=190, columns_added=4, days_priced=3))
        run.monitor.report(bound=100)
        run.monitor.record(Round(objective=230, bound=215, proven=True, node=1))
        place = {"number": 1, "parent": 0, "depth": 1}
        run.monitor.record(Node(**place, branch="van\x1b >= 2", bound=220, proven=True, outcome="pruned"))
        return two_vans(problem)

    use_method(method)
    heard = []
    assert fleetfit.solve(problem, log=heard.append).trace == tuple(heard) != ()
    lines = invoke("plan", tmp_path / "case", "--log", "--out", tmp_path / "out").stderr.splitlines()
    assert [line.split(" s  ")[1] for line in lines if " s  " in line] == [
        "round  objective 230  estimate 190  columns +4  days 3",
        "round  objective 230  node's bound 215  columns +0  days 0  in node 1  global bound 100",
        "node 1  parent 0  depth 1  van\\x1b >= 2  bound 220  pruned  global bound 100",
    ]


def test_the_solver_log_is_shown_only_to_the_run_that_asks(problem, tmp_path, capfd):
    text = []
    fleetfit.solve_model(fleetfit.build_model(problem), iterations=50, warm_start=False, solver_log=text.append)
    assert "Solving report" in "".join(text)
    fleetfit.solve_model(fleetfit.build_model(problem), iterations=50, warm_start=False)
    assert capfd.readouterr() == ("", "")
    arguments = "--fleet", "van=1", "--method", "milp-hire", "--iterations", 50, "--out", tmp_path / "out"
    assert "Solving report" in invoke("evaluate", tmp_path / "case", *arguments, "--solver-log").stderr


@pytest.mark.parametrize("days", [1, 3])
def test_running_out_of_memory_gives_the_best_plan_so_far(problem, days):
    problem = replace(problem, orders=problem.orders[: 1 if days == 1 else None])
    costs = []

    def solver(day, offers, start, budget, pool):
        if any(costs):
            raise MemoryError
        result = default_day_solver(day, offers, start, budget, pool)
        if days == 1:
            raise MemoryError
        return result

    with pytest.warns(fleetfit.InputWarning, match="Memory ran out"):
        plan = fleetfit.solve(problem, day_solver=solver, iterations=2000, progress=lambda now: costs.append(now.cost))
    assert (plan.status, fleetfit.check(problem, plan)) == ("feasible", pytest.approx(plan.cost))
    assert "Memory ran out" in plan.notes[0]


def test_running_out_of_memory_without_a_plan_is_a_message(problem, use_method, tmp_path):
    def method(problem, run, *, checkpoint=None):
        raise MemoryError

    use_method(method)
    assert "memory ran out" in invoke("plan", tmp_path / "case", "--out", tmp_path / "out", code=3).stderr


def test_a_solve_keeps_nothing_that_it_worked_out_about_the_days(problem):
    during = []
    fleetfit.solve(problem, iterations=20, progress=lambda _: during.append(len(memo._kept)))
    assert (max(during) > 0, len(memo._kept)) == (True, 0)

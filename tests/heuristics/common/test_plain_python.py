"""The kernels give the same routes as plain Python, which is how coverage sees them."""

import os
import subprocess
import sys

import fleetfit
from support.rules import rule_case, some_rules
from support.tiny import tiny_problem


def routes():
    plain = tiny_problem(0, customers=7, days=1)
    runs = [(plain, "rmh", 100), *((rule_case(seed, some_rules(seed), stops=6), "rmh", 60) for seed in range(3))]
    plans = [fleetfit.solve(case, method=method, iterations=count, workers=1, seed=1) for case, method, count in runs]
    return [[(route.vehicle, route.stops) for day in plan.days for route in day.routes] for plan in plans]


def test_the_engines_find_the_same_routes_without_compiling():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run([sys.executable, __file__], env=environment, capture_output=True, text=True)
    assert done.stdout.strip() == repr(routes()), done.stderr


if __name__ == "__main__":
    print(routes())

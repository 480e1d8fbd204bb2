"""Runs every soundness check on many generated cases: `make soak`, or `make soak SOAK="--cases 200 --first 9000"`.

Case n depends only on n. The cases go round all pairs of features, the common triples, and random larger sets.
"""

import argparse
import os
import random
import signal
import sys
import time
import traceback
from collections import Counter
from functools import partial
from multiprocessing import get_context

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from fleetfit.core.problem.features import Feature
from support import known_cases, soundness
from support.generated import PAIRS, TRIPLES, compatible

LARGER_EVERY = 13
"""Every so many cases, one is too large to enumerate."""
PATIENCE_SECONDS = 300
"""A check that never ends is a failure too. This leaves time to compile the kernels."""


def features_of(number):
    listed = [*PAIRS, *TRIPLES]
    turn, place = divmod(number, 3 * len(listed) // 2)
    if place % 3 < 2:
        return random.Random(turn).sample(listed, len(listed))[place // 3 * 2 + place % 3]
    rng = random.Random(number)
    while not compatible(features := rng.sample(list(Feature), rng.randint(4, 9))):
        pass
    return tuple(features)


def _give_up(*_):
    raise TimeoutError(f"the case took more than {PATIENCE_SECONDS} s")


def run_case(number, names):
    """Whether the case has a plan, the seconds of each check, and a report of each that failed."""
    features, make = features_of(number), known_cases.tiny if number % LARGER_EVERY else known_cases.related
    title = f"case {number} ({make.__name__}; {', '.join(feature.name for feature in features)})"
    seconds, failures = Counter(), []
    signal.signal(signal.SIGALRM, _give_up)
    signal.alarm(PATIENCE_SECONDS)
    try:
        known = make(features, number)
    except Exception:
        return False, seconds, [f"{title} cannot be made\n{traceback.format_exc(-4)}"]
    for check in soundness.CHECKS:
        if not names or check.__name__ in names:
            began = time.process_time()
            try:
                check(known, number)
            except AssertionError as error:
                failures.append(f"{title} fails {check.__name__}: {error or traceback.format_exc(-2)}")
            except Exception:
                failures.append(f"{title} breaks {check.__name__}\n{traceback.format_exc(-4)}")
            seconds[check.__name__] = time.process_time() - began
    return bool(known.fleets), seconds, failures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=4000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--step", type=int, default=1, help=f"with {LARGER_EVERY}, only the larger cases run")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--check", action="append", choices=[check.__name__ for check in soundness.CHECKS])
    options = parser.parse_args()
    numbers = range(options.first, options.first + options.cases * options.step, options.step)
    tally, spent = Counter(), Counter()
    with get_context("spawn").Pool(options.workers) as pool:
        for has_plan, seconds, failures in pool.imap(partial(run_case, names=options.check), numbers):
            tally.update(cases=1, with_a_plan=has_plan, failures=len(failures))
            spent.update(seconds)
            for failure in failures:
                print(failure, flush=True)
            if tally["cases"] % 100 == 0 or tally["cases"] == options.cases:
                print(", ".join(f"{name}: {n}" for name, n in tally.items()), flush=True)
    print("Processor seconds:", ", ".join(f"{name} {seconds:.0f}" for name, seconds in spent.items()))
    return 1 if tally["failures"] else 0


if __name__ == "__main__":
    sys.exit(main())

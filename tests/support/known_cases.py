"""What is known about generated cases: all plans of a tiny one, and some plans of a larger one."""

import random
from contextlib import suppress
from dataclasses import replace

import fleetfit
from fleetfit import NoPlanError
from support import relations
from support.all_plans import AllPlans, SomePlans
from support.generated import generated

FACTORS = (1e-6, 1e-3, 7.3, 1e4)


def tiny(features, seed):
    """Three stops a day. By the seed, some cases meet their limits exactly, and some are in other units."""
    rng, problem = random.Random(f"{features} {seed}"), generated(features, seed)
    if rng.random() < 0.15:
        problem = relations.in_other_money(problem, rng.choice(FACTORS))
    if rng.random() < 0.15:
        problem = relations.in_other_loads(problem, rng.choice(FACTORS[1:]))
    known = AllPlans(problem)
    if known.fleets and rng.random() < 0.35:
        return AllPlans(relations.tightened(problem, known.best_plan()))
    return known


def related(features, seed):
    """From 8 to 24 stops a day. The plans come from a search of another problem, which is tighter or the same."""
    rng = random.Random(f"{features} {seed}")
    source = generated(features, seed, stops=rng.choice([8, 12, 18, 24]))
    plans = []
    for problem, iterations in ((source, 1), (source, 3000), (_with_dear_vehicles(source), 1000)):
        with suppress(NoPlanError):
            plan = fleetfit.solve(problem, method="rmh", iterations=iterations, seed=seed, workers=1)
            plans.append(relations.repriced(source, plan))
    relation, factor = rng.choice(["looser", "met exactly", "renamed", "money", "loads"]), rng.choice(FACTORS[1:])
    if relation == "looser":
        problem = relations.loosened(source, seed)
    elif relation == "met exactly" and plans:
        plans = [min(plans, key=lambda plan: plan.cost)]
        problem = relations.tightened(source, plans[0])
    elif relation == "renamed":
        problem, plans = relations.renamed(source, seed), [relations.renamed_plan(source, p, seed) for p in plans]
    elif relation == "loads":
        problem = relations.in_other_loads(source, factor)
        plans = [relations.plan_in_other_loads(plan, factor) for plan in plans]
    else:
        problem = relations.in_other_money(source, factor)
    return SomePlans(problem, [relations.repriced(problem, plan) for plan in plans])


def _with_dear_vehicles(problem):
    """Its plans use few vehicles, and so test a cut at other counts."""
    return replace(problem, vehicles=[replace(v, use_cost=v.use_cost + 200) for v in problem.vehicles])

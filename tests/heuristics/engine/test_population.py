from fleetfit.core.plan.tour import Tour
from fleetfit.heuristics.engine.population import Population, exchange_routes
from support.tiny import tiny_problem

DAY = tiny_problem(0, customers=8, days=1).days[0]


def solution(*routes):
    return tuple(Tour(0, nodes, 0.0) for nodes in routes)


def test_the_crossover_keeps_the_larger_remainders_and_names_the_stops_that_it_disturbs():
    host = solution((1, 2, 3), (4, 5, 6), (7, 8))
    child, region = exchange_routes(host, solution((2, 3, 4)))
    assert [tour.nodes for tour in child] == [(2, 3, 4), (5, 6), (7, 8)]
    assert sorted(region) == [1, 2, 3, 4, 5, 6]


def test_a_mirror_image_leaves_before_a_dearer_but_different_solution():
    population = Population(DAY, 2, seed=0)
    population.add(solution((1, 2, 3, 4), (5, 6, 7, 8)), 10.0, min_distance=0.1)
    population.add(solution((1, 3, 5, 7), (2, 4, 6, 8)), 30.0, min_distance=0.1)
    population.add(solution((4, 3, 2, 1), (5, 6, 7, 8)), 11.0, min_distance=0.1)
    assert [member.cost for member in population.members] == [10.0, 30.0]


def test_the_dearest_leaves_when_all_are_far_apart():
    population = Population(DAY, 2, seed=0)
    population.add(solution((1, 2, 3, 4), (5, 6, 7, 8)), 10.0, min_distance=0.1)
    population.add(solution((1, 3, 5, 7), (2, 4, 6, 8)), 30.0, min_distance=0.1)
    population.add(solution((1, 8, 2, 7), (3, 6, 4, 5)), 20.0, min_distance=0.1)
    assert [member.cost for member in population.members] == [10.0, 20.0]

"""A new vehicle's residual value, and the currency."""

from dataclasses import replace

import pytest

import fleetfit
from fleetfit.core.errors import InputError, InputWarning
from fleetfit.decomposition.runtime.fingerprint import fingerprint
from support.cases import flat_case, read_quietly

ORDERS = "date,customer,x,y,quantity\n2025-06-09,A,10,0,1000\n"
HEAD = "Type,capacity,Owned,Lease per year,Purchase Price,Residual Value,Cost per km\n"
FINANCE = "finance = {{ years = 5, interest = {}, days_per_year = 250 }}\n"


def lease_or_buy(folder, owned=0, interest=0, settings=""):
    vehicles = f"{HEAD}bought,8000,{owned},0,125000,50000,0.5\nleased,8000,0,20000,0,0,0.5\n"
    return flat_case(folder, FINANCE.format(interest) + settings, orders=ORDERS, vehicles=vehicles)


@pytest.mark.parametrize(("interest", "a_year"), [(0, 15000), (0.02, 16911.88)])
def test_the_residual_value_makes_buying_cheaper_than_leasing(tmp_path, interest, a_year):
    """The yearly figure is a spreadsheet's PMT(interest, 5, -125000, 50000)."""
    plan = fleetfit.solve(read_quietly(lease_or_buy(tmp_path, interest=interest)), iterations=20)
    assert (plan.fleet, plan.cost) == ({"bought": 1, "leased": 0}, pytest.approx(a_year / 250 + 10))


def test_a_type_that_is_owned_keeps_it_as_its_sale_value_until_told(tmp_path):
    with pytest.warns(InputWarning, match="residual_value"):
        bought = fleetfit.read(lease_or_buy(tmp_path, owned=1)).vehicles[0]
    assert (bought.sale_value, bought.residual_value) == (50000, 0)
    for column, values in {"sale_value": (50000, 0), "residual_value": (0, 50000)}.items():
        setting = f'columns.vehicles.{column} = "Residual Value"'
        bought = read_quietly(lease_or_buy(tmp_path, owned=1, settings=setting)).vehicles[0]
        assert (bought.sale_value, bought.residual_value) == values


def test_both_are_written_back_and_the_currency_keeps_a_checkpoint_valid(tmp_path):
    problem = read_quietly(lease_or_buy(tmp_path, settings='currency = "kr"'))
    problem = replace(problem, vehicles=[replace(problem.vehicles[0], owned=2)])
    fleetfit.write_case(problem, tmp_path / "again")
    assert (read_quietly(tmp_path / "again"), problem.currency) == (problem, "kr")
    assert fingerprint(problem) == fingerprint(replace(problem, currency=""))


def test_figures_that_cannot_hold_are_refused(tmp_path):
    problem = read_quietly(lease_or_buy(tmp_path))
    with pytest.raises(InputError, match="left of purchase_cost"):
        replace(problem.vehicles[0], purchase_cost=None)
    with pytest.raises(InputError, match="two types"):
        replace(problem, vehicles=[replace(problem.vehicles[0], owned=1, sale_value=80000)])
    with pytest.raises(InputError, match=r"case\.toml.*currency"):
        fleetfit.read(lease_or_buy(tmp_path, settings=f'currency = "{"x" * 40}"'))

"""Runs the command line, in this process or as a program of its own."""

import subprocess
import sys

from click.testing import CliRunner

from fleetfit.cli import cli
from support.shared import ROOT

DEMO = ROOT / "instances" / "demo"
TINY = ROOT / "instances" / "tiny"


def invoke(*arguments, code=0):
    """Click's result for a command that must exit with `code` and without a traceback."""
    result = CliRunner().invoke(cli, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def launch(*arguments, **options):
    """The running program, with its output in pipes unless `options` say otherwise."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    return subprocess.Popen([sys.executable, "-m", "fleetfit", *map(str, arguments)], **options)


def write_small_case(folder, vehicles=None, orders=None):
    """By default, three days that need 1, 1 and 2 vans. It is cheapest to own one and hire once, for 195."""
    folder.mkdir(parents=True, exist_ok=True)
    vehicles = vehicles or "type,capacity,fixed_cost,hire_cost,cost_per_km\nvan,10,30,65,1\n"
    orders = orders or "date,customer,x,y,quantity\n1,a,3,4,8\n2,b,0,5,8\n3,a,3,4,8\n3,b,0,5,8\n"
    (folder / "case.toml").write_text("[depot]\nx = 0\ny = 0\n", encoding="utf-8")
    (folder / "vehicles.csv").write_text(vehicles, encoding="utf-8")
    (folder / "orders.csv").write_text(orders, encoding="utf-8")
    return folder

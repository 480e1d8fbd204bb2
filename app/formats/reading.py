"""Reading any input."""

import os
from pathlib import Path

from fleetfit.core.problem import Problem
from fleetfit.formats.benchmarks import read_benchmark
from fleetfit.formats.case import read_case
from fleetfit.formats.text import read_bytes


def read(path: str | os.PathLike[str]) -> Problem:
    """The problem in a case folder or a benchmark file."""
    source = Path(path)
    return read_case(source) if source.is_dir() else read_benchmark(source, read_bytes(source))

"""Settings for every test: one thread for linear algebra, a working Ctrl-C, and property tests that repeat exactly.

A run that contradicts one of its own proofs fails its test, unless that is marked `contradicts`.
"""

import os
import signal
from uuid import uuid4

import pytest
from hypothesis import HealthCheck, settings

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell starts background jobs with it ignored

settings.register_profile(
    "fleetfit", deadline=None, derandomize=True, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("fleetfit")


@pytest.fixture(autouse=True)
def no_contradiction(request, monkeypatch, tmp_path_factory):
    """Audits in this process are watched. Those in others leave a folder of evidence."""
    from fleetfit.core.audit import Audit

    found, contradict = [], Audit.contradict
    reports = tmp_path_factory.getbasetemp() / f"contradictions-{uuid4()}"
    monkeypatch.setenv("FLEETFIT_REPORTS", str(reports))

    def noted(audit, text, witness):
        found.append(text)
        contradict(audit, text, witness)

    monkeypatch.setattr(Audit, "contradict", noted)
    yield
    if not request.node.get_closest_marker("contradicts"):
        assert not found
        assert not reports.exists(), [file.read_text() for file in reports.glob("*/contradiction.json")]

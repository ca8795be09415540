import os
import time
from types import SimpleNamespace

import pytest
from helpers import is_running, logged
from hypothesis import Phase, settings

from skmeta.optimizers._registry import OPTIMIZERS

os.environ["MPLBACKEND"] = "Agg"
# Shrinking a failure would take minutes, where each example is a search.
settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    phases=[Phase.generate],
)
settings.load_profile("quick")


@pytest.fixture(params=list(OPTIMIZERS))
def method(request):
    return request.param


@pytest.fixture
def hang_log(tmp_path, monkeypatch):
    """A log for `Probe`. The clock of fit_timeout then runs only while a fit in it hangs."""

    def monotonic():
        hanging = [int(line.split()[0]) for line in logged(log) if "hang" in line]
        clock.now += 0.1 * any(map(is_running, hanging))
        return clock.now

    log, clock = tmp_path / "log", SimpleNamespace(now=0.0, monotonic=monotonic, sleep=time.sleep)
    monkeypatch.setattr("skmeta._workers._isolated.time", clock)
    return log


@pytest.fixture
def sleepers_clock(monkeypatch):
    """Time passes only by `time.sleep`, which returns at once."""

    def sleep(seconds):
        clock.now += seconds

    clock = SimpleNamespace(now=1.0)
    monkeypatch.setattr(time, "sleep", sleep)
    for name in ("time", "perf_counter"):
        monkeypatch.setattr(time, name, lambda: clock.now)
    return clock

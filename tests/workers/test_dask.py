import os

import joblib
import numpy as np
import pytest
from helpers import PLANE, ROWS, Rows, assert_same_results, bowl, logged, probe_search

from skmeta import minimize

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def on_cluster(client):
    return lambda: joblib.parallel_config(backend="dask")


def test_a_search_is_as_local_and_data_travels_once(client, on_cluster, tmp_path):
    with on_cluster():
        search = probe_search(log=tmp_path / "log", n_iter=16, refit=False).fit(
            Rows(ROWS, tmp_path / "arrivals")
        )
    assert_same_results(search, probe_search(n_iter=16).fit(ROWS))
    workers = set(client.run(os.getpid).values())
    assert {int(line.split()[0]) for line in logged(tmp_path / "log")} == workers
    assert sorted(map(int, logged(tmp_path / "arrivals"))) == sorted(workers)


def test_minimize_is_as_local(on_cluster):
    options = {"method": "sfs", "max_evals": 60, "random_state": 0}
    with on_cluster():
        remote = minimize(bowl, [(-5, 5)] * 2, **options)
    np.testing.assert_array_equal(remote.history, minimize(bowl, [(-5, 5)] * 2, **options).history)


def test_a_killed_worker_changes_nothing(on_cluster, tmp_path):
    def search():
        return probe_search(PLANE | {"act": [None, "kill once"]}, tmp_path / "log").fit(ROWS)

    with on_cluster():
        remote = search()
    assert len(logged(tmp_path / "log.kills")) > 1
    assert_same_results(remote, search())


def test_fit_timeout_is_refused(on_cluster):
    with on_cluster(), pytest.raises(ValueError, match="fit_timeout cannot"):
        probe_search(fit_timeout=1).fit(ROWS)

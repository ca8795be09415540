"""Tune on a Dask cluster. For one that already runs, pass its address to Client."""

import joblib
from distributed import Client, LocalCluster
from sklearn.datasets import load_wine
from sklearn.ensemble import RandomForestClassifier

from skmeta import Integer, MetaheuristicSearchCV, Real

if __name__ == "__main__":
    space = {"max_depth": Integer(1, 12), "max_features": Real(0.1, 1.0)}
    forest = RandomForestClassifier(20, random_state=0)
    search = MetaheuristicSearchCV(forest, space, n_iter=16, random_state=0)
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        search.fit(*load_wine(return_X_y=True))
    print(search.summary())

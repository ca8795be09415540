"""Fit and save searches with whichever release is first on the path. It takes a folder."""

import inspect
import pickle
import sys
from pathlib import Path

import joblib
from scipy.stats import expon, poisson
from sklearn.datasets import load_diabetes, load_iris
from sklearn.linear_model import Ridge
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

import skmeta
from skmeta import Categorical, Integer, MetaheuristicSearchCV, Real
from skmeta.optimizers import FSSA, FractalSearch

IRIS, DIABETES = load_iris(return_X_y=True), load_diabetes(return_X_y=True)
BRANCHES = [
    {"alpha": Real(1e-3, 1e3, log=True), "solver": Categorical(["svd", "no such solver"])},
    {"alpha": expon(), "max_iter": poisson(9, 1), "tol": [1e-3, 1e-2]},
]
DEPTHS = {"max_depth": Integer(1, 6), "max_features": Real(0.3, 1.0)}
CLASSIFIER, REGRESSOR = (
    DecisionTreeClassifier(random_state=0),
    DecisionTreeRegressor(random_state=0),
)
METRICS = {"scoring": ["accuracy", "f1_macro"], "refit": "f1_macro"}


def cases():
    yield Ridge(), BRANCHES, DIABETES, {"strategy": FSSA(), "max_time": 600}
    yield CLASSIFIER, DEPTHS, IRIS, METRICS | {"strategy": FractalSearch()}
    arguments = inspect.signature(MetaheuristicSearchCV).parameters
    if "screening" in arguments:
        yield REGRESSOR, "auto", DIABETES, {"refit": skmeta.one_standard_error("param_max_depth")}
        yield Ridge(), [(BRANCHES[0], 2), (BRANCHES[1], 1)], DIABETES, {}
    if "ensemble" in arguments:
        yield REGRESSOR, "auto", DIABETES, {"ensemble": True}
        yield CLASSIFIER, DEPTHS, IRIS, {"ensemble": True, "scoring": "neg_log_loss"}


if __name__ == "__main__":
    for index, (model, space, (X, y), options) in enumerate(cases()):
        search = MetaheuristicSearchCV(model, space, n_iter=8, cv=3, random_state=0, **options)
        search.fit(X, y)
        expected = {
            "package": skmeta.__file__,
            "data": (X, y),
            "predictions": search.predict(X),
            "score": search.score(X, y),
            "summary": search.summary(),
            "importances": skmeta.param_importances(search),
        }
        path = Path(sys.argv[1]) / str(index)
        joblib.dump((search, expected), path.with_suffix(".joblib"))
        path.with_suffix(".pickle").write_bytes(pickle.dumps((search, expected)))

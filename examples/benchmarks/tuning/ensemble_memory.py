"""The peak memory of a search with an ensemble, beside that of the same search without."""

import resource
import warnings

from sklearn.datasets import make_friedman1
from sklearn.tree import ExtraTreeRegressor

from skmeta import Integer, MetaheuristicSearchCV, Real

from ..common import print_table
from .own_process import in_own_process

# Fully grown trees are quick to fit for their size. Kept whole, the fits would pass the bound.
SPACE = {"min_samples_leaf": Integer(1, 2), "max_features": Real(0.2, 0.6)}
CANDIDATES = {100_000: 40, 1_000_000: 5}


def peak(n_rows, ensemble):
    def search(note):
        options = {"n_iter": CANDIDATES[n_rows], "racing": False, "ensemble": ensemble, "cv": 3}
        model = ExtraTreeRegressor(random_state=0)
        MetaheuristicSearchCV(model, SPACE, random_state=0, **options).fit(X, y)
        note(round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3))

    X, y = make_friedman1(n_rows, 5, noise=1, random_state=0)
    with warnings.catch_warnings(action="ignore"):
        return in_own_process(search)[0][1]


if __name__ == "__main__":
    rows = [[f"{n:,}", peak(n, False), peak(n, True)] for n in CANDIDATES]
    print_table(["Rows", "Peak MB", "With `ensemble=True`"], rows)

"""Rows that racing stopped never look better than they are known to be."""

import numpy as np
import pandas as pd
import pytest
from helpers import DIABETES, ridge_search
from scipy.stats import randint
from sklearn.datasets import load_wine
from sklearn.model_selection import GroupKFold, ShuffleSplit, TimeSeriesSplit
from sklearn.neighbors import KNeighborsClassifier
from sklearn.tree import DecisionTreeClassifier

from skmeta import MetaheuristicSearchCV

WINE = load_wine(return_X_y=True)


@pytest.mark.parametrize("options", [{}, {"surrogate": False}, {"n_iter": None, "max_fits": 40}])
def test_complete_rows_rank_first_and_the_top_three_are_complete(options):
    space = {"n_neighbors": randint(1, 60), "p": [1, 2]}
    search = MetaheuristicSearchCV(KNeighborsClassifier(), space, random_state=0, **options)
    table = pd.DataFrame(search.fit(*WINE).cv_results_)
    whole = table.n_splits_evaluated == 5
    assert 3 <= whole.sum() < len(table)
    assert table.rank_test_score[whole].max() < table.rank_test_score[~whole].min()
    assert table.rank_test_score[search.best_index_] == 1


@pytest.mark.parametrize("seed", range(3))
def test_partial_rows_have_no_spread_and_means_that_accuracy_can_give(seed):
    space = {"max_depth": randint(1, 9), "min_samples_leaf": randint(1, 9)}
    tree = DecisionTreeClassifier(random_state=0)
    search = MetaheuristicSearchCV(
        tree, space, n_iter=25, return_train_score=True, random_state=seed
    )
    table = pd.DataFrame(search.fit(*WINE).cv_results_)
    partial = table.n_splits_evaluated < 5
    assert table.filter(like="std_").isna().eq(partial, axis=0).all(axis=None)
    assert not partial[(table.mean_test_score - table.std_test_score).idxmax()]
    assert partial.any()
    assert table.mean_test_score.between(0, 1).all() and table.mean_train_score.between(0, 1).all()


ORDER = np.random.default_rng(0).permutation(442)
SLIDING = list(TimeSeriesSplit(4, max_train_size=80).split(ORDER))


@pytest.mark.parametrize(
    ("cv", "raced"),
    [
        (list(TimeSeriesSplit(4).split(ORDER)), False),
        (SLIDING, False),
        ([(ORDER[train], ORDER[test]) for train, test in SLIDING], False),
        (ShuffleSplit(4, random_state=0), True),
        (list(GroupKFold(4).split(ORDER, groups=np.arange(442) // 50)), True),
    ],
)
def test_the_folds_themselves_decide_on_racing(cv, raced):
    assert (ridge_search(cv=cv, n_iter=12).fit(*DIABETES).n_fits_ < 48) == raced

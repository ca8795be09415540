"""Shared work on a text pipeline, and a search of a million rows. Both use one core."""

import resource
import time

from lightgbm import LGBMClassifier
from sklearn.base import clone
from sklearn.datasets import make_classification
from sklearn.metrics import log_loss
from sklearn.model_selection import RandomizedSearchCV, cross_val_score
from threadpoolctl import threadpool_limits

from skmeta import MetaheuristicSearchCV

from ..common import print_table
from .large_methods import in_own_process
from .large_tasks import BOOSTING, LIGHT, TEXT_MODEL, LargeTask, get_task
from .small_methods import configured, scipy_space


def text_rows():
    """Search the classifier alone, behind a vectorizer of single words and then of pairs too."""
    task = LargeTask(**vars(get_task("text-tweets")) | {"branches": [TEXT_MODEL]})
    options = {"cv": task.cv, "scoring": task.scoring}
    for longest in (1, 2):
        task.estimator = configured(task, {"words__ngram_range": (1, longest)})
        rates = []
        for tuner, n_iter in ((RandomizedSearchCV, 10), (MetaheuristicSearchCV, 50)):
            search = tuner(task.estimator, scipy_space(task), n_iter=n_iter, random_state=0)
            start = time.process_time()
            search.set_params(refit=False, **options).fit(task.X, task.y)
            rates.append(getattr(search, "n_fits_", 5 * n_iter) / (time.process_time() - start))
        plain = cross_val_score(configured(task, search.best_params_), task.X, task.y, **options)
        yield f"(1, {longest})", *rates, rates[1] / rates[0], search.best_score_ == plain.mean()


def million_rows():
    X, y = make_classification(
        1_100_000, 16, n_informative=10, n_clusters_per_class=12, flip_y=0.05, random_state=0
    )
    X, X_test, y, y_test = X[:1_000_000], X[1_000_000:], y[:1_000_000], y[1_000_000:]
    model = LGBMClassifier(n_estimators=20, **LIGHT)
    options = {"scoring": "neg_log_loss", "refit": False, "random_state": 0}

    def run(**budget):
        """Return the search's seconds, its process's peak MB and its winner's test loss."""

        def search(note):
            fitted = MetaheuristicSearchCV(model, BOOSTING, **options, **budget).fit(X, y)
            note((resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3, fitted.best_params_))

        [(seconds, (megabytes, params))] = in_own_process(search)
        winner = clone(model).set_params(**params).fit(X, y)
        return seconds, round(megabytes), log_loss(y_test, winner.predict_proba(X_test))

    untuned = run(n_iter=1)
    yield "The untuned model, on every fold", *untuned
    yield "A search for ten times as long", *run(n_iter=None, max_time=10 * untuned[0])


if __name__ == "__main__":
    with threadpool_limits(1):
        header = ["`ngram_range`", "`RandomizedSearchCV`", "skmeta", "Ratio", "Equal score"]
        print_table(header, list(text_rows()))
        print_table(["1,000,000 rows", "Seconds", "Peak MB", "Test loss"], list(million_rows()))

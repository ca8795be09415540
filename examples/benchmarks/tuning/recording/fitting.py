"""Fit one setting on every fold and training size, and time each part of the work."""

import math
import pickle
import time
from functools import partial

import numpy as np
from scipy.special import expit, softmax

from skmeta._answers import Values, Votes
from skmeta._learners import final_step, grower_of

from .store import default_folds, held_out, is_large, pack

# Each training size is this many times the one before, and so is each scored length.
SIZE_STEP, LENGTH_STEP, LEAST_ROWS = 3, 1.45, 100
# A curve is followed until this many times its best length, which is further than a search goes.
PATIENCE, LEAST_PATIENCE = 2.2, 50
# A larger forest has little to gain.
MOST_FOREST_TREES = 300
# The most seconds for one fit: on other tasks, on large ones, and of the untuned model.
MOST_SECONDS, MOST_LARGE_SECONDS, MOST_UNTUNED_SECONDS = 3, 5, 20
# On large tasks, a fit that takes longer than this is made on two folds only.
SLOW_SECONDS = 0.6
TIMED_ROWS = 1_000


def row_losses(answers, y):
    """Return each row's log loss or squared error, as scikit-learn computes them."""
    if answers.ndim == 1:
        return (answers - y) ** 2
    return -np.log(np.maximum(answers[np.arange(len(y)), y], np.finfo(float).eps))


def timed(function, *args):
    start = time.process_time()
    result = function(*args)
    return result, time.process_time() - start


class Tape:
    """A callback for each round of a fit, which keeps its predictions and times.

    `after` returns True to stop the fit. `reason` is then "late" if its seconds ran out, or
    "levelled" if its loss did or it reached its last length. A fit that ends by itself is
    "converged".
    """

    def __init__(self, task, rows, y, target, lengths, own_length, most_seconds):
        self.rows, self.target, self.lengths = rows, target, lengths
        self.n_training_rows, self.classes = len(y), np.unique(y if task.has_classes else [])
        self._answer, self._own_length, self._most_seconds = task.predict, own_length, most_seconds
        self._started, self._losses = time.process_time(), []
        # By length: the seconds of fitting so far, those of predicting so far, the predictions.
        self.fitting, self.scoring, self.answers = {}, {}, {}
        self.scoring_seconds, self.reason, self.last = 0.0, "converged", 0

    @property
    def fitting_seconds(self):
        return time.process_time() - self._started - self.scoring_seconds

    def after(self, length, stage, loss=None):
        seconds, self.last = self.fitting_seconds, length
        is_late = seconds > self._most_seconds and length >= 5
        if length not in self.lengths and not is_late:
            return False
        self.fitting[length] = seconds
        if stage is not None:
            self.keep(length, lambda: stage().predictors)
            loss = row_losses(self.answers[length][0], self.target).mean()
        self._losses.append(math.inf if loss is None else loss)
        best = list(self.fitting)[int(np.argmin(np.nan_to_num(self._losses, nan=np.inf)))]
        has_levelled = length >= max(PATIENCE * best, best + LEAST_PATIENCE, self._own_length)
        if is_late or has_levelled or length >= self.lengths[-1]:
            self.reason = "late" if is_late and length < self.lengths[-1] else "levelled"
        return self.reason != "converged"

    def keep(self, length, predictors):
        self.answers[length], seconds = timed(
            lambda: list(map(self._answer, predictors(), self.rows))
        )
        self.scoring_seconds += seconds
        self.scoring[length] = self.scoring_seconds

    def catch_up(self, stage_at):
        for length in self.fitting:
            self.keep(length, partial(lambda n: stage_at(n).predictors, length))

    def end(self, model):
        """Keep the last state of a model that has no rounds, or that stopped by itself."""
        length = max(self.last, 1)
        if length not in self.answers:
            self.fitting[length] = self.fitting_seconds
            self.keep(length, lambda: [model] * len(self.rows))


def lightgbm_answers(model, X, lengths):
    """LightGBM's rounds would be slowed by watching the test rows, so they are predicted after."""
    booster, raw = model.booster_, 0.0
    for first, last in zip([0, *lengths], lengths, strict=False):
        if first < booster.current_iteration():
            raw = raw + booster.predict(X, first, last - first, raw_score=True, num_threads=1)
        if not hasattr(model, "predict_proba"):
            yield raw
        else:
            yield softmax(raw, axis=1) if raw.ndim == 2 else expit(np.column_stack([-raw, raw]))


def plan_lengths(model, grower, top):
    """Set the model to its greatest length. Return the lengths to score, and its own."""
    if grower is None:
        return [1], 1
    own = grower.length(model)
    if grower.shortest(model, {}) is None:  # as where CatBoost's rate follows from its length
        top = own
    else:
        top = max(own, top) if grower.overfits else MOST_FOREST_TREES
        model.set_params(**{grower.length_name(model): top})
    steps = np.round(5 * LENGTH_STEP ** np.arange(30)).astype(int).tolist()
    return sorted({n for n in (1, 3, *steps, own, top) if n <= top}), own


def record_fit(task, params, top, train, tested, most_seconds):
    """Return a fit's times, and for each length its predictions of validation and test rows."""
    (X_val, y_val), (X_test, _) = held_out(task, tested)
    (estimator, X, y), setup = timed(
        lambda: (task.configured(params), task.data.X[train], task.data.y[train])
    )
    _, leading, model = final_step(estimator)
    preprocessing = transforming = 0.0
    for step in leading:
        X, seconds = timed(step.fit_transform, X, y)
        X_val, more = timed(step.transform, X_val)
        X_test = step.transform(X_test)
        preprocessing, transforming = preprocessing + seconds, transforming + more
    grower, is_lightgbm = grower_of(model), type(model).__name__.startswith("LGBM")
    rows = [X_val] if is_lightgbm else [X_val, X_test]
    lengths, own_length = plan_lengths(model, grower, top)
    tape = Tape(task, rows, y, y_val, lengths, own_length, most_seconds)
    if grower:
        grower.grow(model, partial(model.fit, X, y), tape)
    else:
        model.fit(X, y)
    tape.end(model)
    lengths = list(tape.answers)
    if is_lightgbm:
        for length, answers in zip(lengths, lightgbm_answers(model, X_test, lengths), strict=True):
            tape.answers[length].append(answers)
    fitting = np.array([tape.fitting[length] for length in lengths])
    first_tree = (fitting[1] - fitting[0]) / (lengths[1] - lengths[0]) if len(lengths) > 1 else 0
    startup = max(fitting[0] - lengths[0] * first_tree, 0)
    sample = X_val[:TIMED_ROWS]
    packed, pickling = timed(pickle.dumps, estimator)
    fit = {
        "rows": len(train),
        "lengths": lengths,
        "reason": tape.reason,
        "losses": [float(row_losses(tape.answers[n][0], y_val).mean()) for n in lengths],
        "preprocessing": preprocessing,
        # Seconds before the first round, or all of them for a model with no rounds.
        "startup": setup + startup,
        # The seconds of the trees or epochs, up to each length.
        "trees": fitting - startup,
        # Seconds per row: the leading steps, staged prediction up to each length, one `predict`.
        "transforming": transforming / len(y_val),
        "staging": np.array([tape.scoring[n] for n in lengths]) / sum(x.shape[0] for x in rows),
        "predicting": timed(task.predict, model, sample)[1] / sample.shape[0],
        "pickling": pickling,
        "bytes": len(packed),
    }
    return fit, [pack(np.concatenate(tape.answers[length])) for length in lengths]


def subsample(task, train, n_rows, fold):
    """Return nested subsets that keep a few rows of every class."""
    rows = np.random.default_rng(fold).permutation(train)
    y = task.data.y[rows]
    rare = [rows[y == label][:3] for label in np.unique(y)] if task.has_classes else []
    return np.unique(np.concatenate([rows[:n_rows], *rare]))


def record_setting(task, params, top):
    """Return the fits by (level, fold), where level 0 is a whole fold, and their predictions."""
    folds, fits, predictions = default_folds(task), {}, []
    most_seconds = MOST_LARGE_SECONDS if is_large(task) else MOST_SECONDS
    most_seconds = most_seconds if params else MOST_UNTUNED_SECONDS
    for level in reversed(range(int(math.log(len(folds[0][0]) / LEAST_ROWS, SIZE_STEP)) + 1)):
        for fold, (train, tested) in enumerate(folds):
            if fold >= 2 and is_large(task) and seconds_of(fits[level, 0], -1) > SLOW_SECONDS:
                break
            rows = subsample(task, train, round(len(train) / SIZE_STEP**level), fold)
            fit, answers = record_fit(task, params, top, rows, tested, most_seconds)
            fits[level, fold] = fit | {"offset": sum(map(len, predictions))}
            predictions += answers
        # Even the shortest fit on the next size would take too long.
        fit = fits[level, 0]
        if SIZE_STEP * seconds_of(fit, min(2, len(fit["lengths"]) - 1)) > most_seconds:
            break
    return fits, predictions


def seconds_of(fit, index):
    return fit["preprocessing"] + fit["startup"] + fit["trees"][index]


def time_scorer(task):
    """Return the seconds that the metric takes for a call, and for each row."""

    def seconds(n_rows):
        y, classes = (
            np.resize(task.data.y, n_rows),
            np.unique(task.data.y if task.has_classes else []),
        )
        even = Votes(classes, np.ones((n_rows, len(classes))) / max(len(classes), 1))
        model = even if task.has_classes else Values(np.zeros(n_rows))
        return np.median([timed(task.score, model, y, y)[1] for _ in range(7)])

    few, many = seconds(500), seconds(50_500)
    return few, max(many - few, 0) / 50_000

"""Look up any fit of a task in its recording, by the nearest recorded setting."""

import math
from functools import cache, lru_cache

import numpy as np

from skmeta._learners import final_step, grower_of, own_values
from skmeta.space._space import Space

from ..task import N_FOLDS
from .store import Shelf, default_folds, held_out, is_large, unpack

# Beyond the recorded sizes, time is taken to grow with at most this power of the rows, and the
# loss to follow its trend for half a step of the ladder.
STEEPEST, FURTHEST = 2.2, 0.5
# In the unit cube, two different choices of a category count as this far apart.
OTHER_CHOICE = 0.5
# The place of a parameter that the learner picks for itself, far from any value.
UNSET = 9.0


class Pool:
    """The recorded settings of one learner on one table."""

    def __init__(self, task, folder):
        self.task, self._shelf = task, Shelf(folder, task)
        self.plan, self.settings = self._shelf.read("pool"), self._shelf.settings()
        if not self.settings:
            raise FileNotFoundError(f"Nothing is in {self._shelf.path}. Run `tuning.record` first.")
        self.length, self.rate = self.plan["length"], self.plan["rate"]
        model = final_step(task.estimator)[2]
        grower = grower_of(model)
        self.patience = grower and grower.patience
        self.own = own_values(task.estimator)
        self.own_length = grower.length(model) if grower else 1
        axes = Space(self.plan["ranges"]).branches[0]
        self._axes = {name: axis for name, axis in axes.items() if name != self.length}
        self._graded = np.array([axis.graded for axis in self._axes.values()])
        self._points = np.array([self._point(each["params"]) for each in self.settings])
        self.predictions = cache(self._shelf.predictions)

    def _point(self, params):
        values = self.own | params
        codes = [axis.nearest(values[k]) if k in values else None for k, axis in self._axes.items()]
        pairs = zip(self._axes.values(), codes, strict=True)
        return [
            UNSET if code is None else float(axis.encode(np.array(code))) for axis, code in pairs
        ]

    def nearest(self, params):
        gaps = np.abs(self._points - self._point(params))
        gaps = np.where(self._graded, gaps, OTHER_CHOICE * (gaps > 0))
        return int((gaps**2).sum(axis=1).argmin())

    def speed(self, params, index):
        """Return the learning rate over the recorded one. Each tree counts as that many."""
        recorded = (self.own | self.settings[index]["params"]).get(self.rate)
        return (self.own | params).get(self.rate, recorded) / recorded if recorded else 1.0


class RecordedFit:
    """The times and predictions of one fit, at any length.

    Between recorded sizes, times are interpolated as a power of the rows. Predictions are those of
    the nearest size, with their errors scaled so that the loss is interpolated in the same way.
    """

    def __init__(self, recording, pool, params, fold, n_rows):
        self.pool, self._index = pool, pool.nearest(params)
        self.length = int(params.get(pool.length, pool.own_length))
        self._speed = pool.speed(params, self._index)
        self._truths = recording.validation_targets[fold], recording.test_target
        self._starts = 0, len(self._truths[0])
        fits = pool.settings[self._index]["fits"]
        levels = sorted({level for level, _ in fits})
        self._ladder = [fits.get((level, fold)) or fits[level, fold % 2] for level in levels]
        gaps = np.log([n_rows / fit["rows"] for fit in self._ladder])
        self._near, self._next = np.resize(np.abs(gaps).argsort(kind="stable"), 2)
        self._gap, self._step = gaps[self._near], gaps[self._near] - gaps[self._next]
        self._recorded = lru_cache(4)(self._read)

    def _at_size(self, seconds_of):
        near, other = (seconds_of(self._ladder[level]) for level in (self._near, self._next))
        power = math.log(other / near) / self._step if self._step and min(near, other) > 0 else 1
        return near * math.exp(min(max(power, 0), STEEPEST) * self._gap)

    def seconds(self, part):
        return self._at_size(lambda fit: fit[part])

    def seconds_up_to(self, part, length):
        """Return the seconds of a part that grows with the trees."""

        def of(fit):
            reach = min(length * self._speed, fit["lengths"][-1])
            so_far = np.interp(reach, [0, *fit["lengths"]], [0, *fit[part]])
            return so_far / self._speed if fit["reason"] == "converged" else so_far * length / reach

        return self._at_size(of)

    def at_length(self, part, length):
        """Return a measure that was taken of the whole model, in proportion to its trees."""
        is_fixed = "mlp" in self.pool.task.learner or self.pool.length is None
        return self._at_size(
            lambda fit: fit[part] * (1 if is_fixed else length / fit["lengths"][-1])
        )

    @property
    def fit_seconds(self):
        fixed = self.seconds("preprocessing") + self.seconds("startup")
        return fixed + self.seconds_up_to("trees", self.length)

    def is_beyond(self, length):
        """Tell whether the fit has more rows or trees than the recording can vouch for."""
        fit = self._ladder[self._near]
        is_longer = fit["reason"] == "late" and length * self._speed > 1.5 * fit["lengths"][-1]
        return bool(is_longer or self._gap > math.log(2))

    def _source(self, level, length):
        """Return the validation loss at this length, and the level of the fit that gives it.

        Past the end of a curve that was cut short, a longer fit on fewer rows may be the better
        guess, since more rows would not have made it worse.
        """
        fit = self._ladder[level]
        is_past = fit["reason"] == "late" and length > fit["lengths"][-1]
        levels = range(level, len(self._ladder)) if is_past else [level]
        fits = ((self._ladder[each], each) for each in levels)
        return min((np.interp(length, fit["lengths"], fit["losses"]), each) for fit, each in fits)

    def _read(self, level, position, side):
        block = sum(map(len, self._truths))
        start = self._ladder[level]["offset"] + position * block + self._starts[side]
        return unpack(self.pool.predictions(self._index)[start : start + len(self._truths[side])])

    def predictions(self, length, of_test_rows=False):
        length, side = length * self._speed, int(of_test_rows)
        loss, level = self._source(self._near, length)
        lengths = self._ladder[level]["lengths"]
        position, part = divmod(np.interp(length, lengths, range(len(lengths))), 1)
        answers = self._recorded(level, int(position), side)
        if part:
            answers = (1 - part) * answers + part * self._recorded(level, int(position) + 1, side)
        weight = max(self._gap / self._step, -FURTHEST) if self._step else 0
        if abs(weight) < 0.01:
            return answers
        factor = (self._source(self._next, length)[0] / loss) ** weight
        return with_loss_times(factor, answers, self._truths[side])


def with_loss_times(factor, answers, y):
    if answers.ndim == 1:
        return y + math.sqrt(factor) * (answers - y)
    rows = np.arange(len(y))
    before = answers[rows, y]
    after = before**factor
    answers = answers * ((1 - after) / np.maximum(1 - before, 1e-12))[:, None]
    answers[rows, y] = after
    return answers


class Recording:
    """A task as the replay sees it. `parts` are the tasks of its learners, if it has several.

    A large task has predictions of only some spare rows. So each row that a fold tests is mapped
    to one of those, its *stand-in*, and takes that row's target in `y`.
    """

    def __init__(self, task, parts, folder):
        self.task, self.folds = task, default_folds(task)
        self.pools = {type(part.estimator): Pool(part, folder) for part in parts}
        sides = [held_out(task, tested) for _, tested in self.folds]
        self.validation_targets = [validation[1] for validation, _ in sides]
        self.test_target = sides[0][1][1]
        # For each row, its fold and the recorded validation row that stands in for it.
        self.fold_of, self.stand_in = np.empty((2, len(task.data.y)), dtype=int)
        self.y = task.data.y.copy()
        for fold, (_, tested) in enumerate(self.folds):
            self.fold_of[tested], self.stand_in[tested] = fold, self._stand_ins(tested, fold)
            self.y[tested] = self.validation_targets[fold][self.stand_in[tested]]

    def _stand_ins(self, tested, fold):
        """A stand-in has the same class, so that stratified folds come out the same."""
        y, recorded = self.task.data.y[tested], self.validation_targets[fold]
        found = np.arange(len(y)) % len(recorded)
        for label in np.unique(y) if self.task.has_classes and is_large(self.task) else []:
            found[y == label] = np.resize(np.flatnonzero(recorded == label), (y == label).sum())
        return found

    def look_up(self, params, fold, n_rows):
        if not self.task.choices:
            return RecordedFit(self, self.pools[type(self.task.estimator)], params, fold, n_rows)
        pool = self.pools[type(params.get("model", self.task.estimator[-1]))]
        own = {name.removeprefix("model__"): value for name, value in params.items()}
        return RecordedFit(self, pool, own, fold, n_rows)

    @property
    def unit(self):
        """The seconds of the untuned model's cross-validation."""
        train, tested = self.folds[0]
        recorded = self.look_up({}, 0, len(train))
        per_row = recorded.seconds("transforming") + recorded.at_length(
            "predicting", recorded.length
        )
        return N_FOLDS * (recorded.fit_seconds + per_row * len(tested))

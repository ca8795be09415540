"""The files of a recording: a folder for each task, and two files for each of its settings."""

import os
import pickle
from pathlib import Path

import numpy as np
from sklearn.model_selection import check_cv

from ..task import N_FOLDS

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
FOLDER = Path(os.environ.get("SKMETA_RECORDING") or CACHE / "skmeta" / "recording")
# From this many rows on, all folds share validation rows, which lie outside the training data.
LARGE = 50_000


def is_large(task):
    return len(task.data.y) >= LARGE


def default_folds(task):
    """Return the folds of `cv=None`. The tables are already shuffled."""
    X, y = task.data[:2]
    return list(check_cv(N_FOLDS, y, classifier=task.has_classes).split(X, y))


def held_out(task, tested):
    """Return (X, y) of the validation rows and of the test rows, for a fold that tests `tested`."""
    X, y, X_test, y_test = task.data
    if not is_large(task):
        return (X[tested], y[tested]), (X_test, y_test)
    half = len(y_test) // 2
    return (X_test[half:], y_test[half:]), (X_test[:half], y_test[:half])


def pack(answers):
    """Half precision would round probabilities to 0 or 1, but keeps their logarithms."""
    with np.errstate(divide="ignore"):
        return (np.log(answers) if answers.ndim == 2 else answers.clip(-1e4, 1e4)).astype("f2")


def unpack(packed):
    values = np.asarray(packed, dtype=np.float32).astype(float)
    if values.ndim == 1:
        return values
    probabilities = np.exp(values)
    return probabilities / (probabilities @ np.ones(values.shape[1]))[:, None]


class Shelf:
    """One task's folder. Every file appears whole or not at all, so recording can be killed."""

    def __init__(self, folder, task):
        self.path = Path(folder) / task.name

    def read(self, name):
        path = self.path / f"{name}.pickle"
        return pickle.loads(path.read_bytes()) if path.exists() else None

    def write(self, name, value):
        self.path.mkdir(parents=True, exist_ok=True)
        partial = self.path / f"{name}.partial"
        partial.write_bytes(pickle.dumps(value))
        partial.replace(self.path / f"{name}.pickle")

    def __len__(self):
        return len(list(self.path.glob("[0-9]*.pickle")))

    def add(self, setting, predictions):
        """`predictions` has an array for each of the setting's fits, and each length of those."""
        index = len(self)
        np.save(self.path / f"{index}.npy", np.concatenate(predictions))
        self.write(index, setting)

    def settings(self):
        return [self.read(index) for index in range(len(self))]

    def predictions(self, index):
        return np.asarray(np.load(self.path / f"{index}.npy", mmap_mode="r"))

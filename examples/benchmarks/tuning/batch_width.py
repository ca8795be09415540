"""Simulate what wide batches cost in regret and save in time."""

import json
import math
import tempfile
from pathlib import Path

import numpy as np

from skmeta import MetaheuristicSearchCV

from ..common import over_seeds, print_table, read_options
from .simulated import NAMES, SCALES, SPACE, Simulated, X

# Workers, batch size and racing. Without racing a candidate keeps five workers busy.
SETUPS = [
    (8, 8, True),
    (16, 16, True),
    (16, 3, False),
    (64, 64, True),
    (64, 12, False),
    (256, 256, True),
    (256, 51, False),
]


def run(function, workers, batch_size, racing, fits, seed):
    """Return the true loss of the winner, and the time that the workers would take, in fits."""
    with tempfile.TemporaryDirectory() as folder:
        journal = Path(folder) / "journal.jsonl"
        search = MetaheuristicSearchCV(
            Simulated(function),
            SPACE,
            n_iter=None,
            max_fits=fits,
            batch_size=batch_size,
            racing=racing,
            checkpoint=journal,
            random_state=seed,
        ).fit(X)
        rounds = [
            r["work"] for r in map(json.loads, journal.read_text().splitlines()) if "work" in r
        ]
    waves = sum(math.ceil(sum(len(folds) for _, folds in work) / workers) for work in rounds)
    return {"result": [search.best_estimator_.loss(), waves]}


def random_loss(function, fits):
    draws = np.random.default_rng(0).random((20, fits // 5, len(NAMES)))
    return np.mean(
        [min(Simulated(function, 0, None, *point).loss() for point in run) for run in draws]
    )


if __name__ == "__main__":
    parser = read_options(__doc__, runs=2)
    parser.add_argument("--fits", type=int, default=2_000)
    options, rows = parser.parse_args(), []
    blind = {function: random_loss(function, options.fits) for function in SCALES}
    for workers, size, racing in SETUPS:
        setup = {"workers": workers, "batch_size": size, "racing": racing, "fits": options.fits}
        runs = np.concatenate(
            [
                over_seeds("batch_width", run, options, function=f, **setup) / [blind[f], 1]
                for f in SCALES
            ]
        )
        error = runs[:, 0].std(ddof=1) / len(runs) ** 0.5
        rows.append(
            [
                workers,
                size,
                racing,
                f"{runs[:, 0].mean():.2f} ± {error:.2f}",
                round(runs[:, 1].mean()),
            ]
        )
    print_table(["Workers", "`batch_size`", "`racing`", "Regret", "Time, in fits"], rows)

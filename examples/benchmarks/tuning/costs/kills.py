"""Kill a search 100 times, and time its journal."""

import json
import multiprocessing
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from skmeta import MetaheuristicSearchCV
from skmeta._journal._file import JournalFile
from skmeta.search.running._recheck import Recheck

from ...common import print_table
from .simulated import SPACE, Simulated, X

KILLS = 100


def search(seed, checkpoint=None, pause=0.0, log=None, n_iter=30):
    model = Simulated("levy", pause, log)
    return MetaheuristicSearchCV(
        model, SPACE, n_iter=n_iter, refit=False, checkpoint=checkpoint, random_state=seed
    ).fit(X)


def unlogged(repeat):
    """A resume checks one stored fit. That is no lost work, so it stays out of the log."""

    def check(self, stored):
        Simulated.logging = False
        try:
            return repeat(self, stored)
        finally:
            Simulated.logging = True

    return check


def saved_fits(journal):
    lines = journal.read_text().split("\n")[:-1] if journal.exists() else []
    return [(r["row"], r["fold"]) for r in map(json.loads, lines) if r.get("type") == "fit"]


def kill_until_done(seed, folder, most_kills, rng):
    """The estimator logs each fit by itself, so that a repeated one shows."""
    journal, log, counts = folder / f"{seed}.jsonl", folder / f"{seed}.log", Counter()
    while counts["kills"] < most_kills:
        before = saved_fits(journal)
        process = multiprocessing.get_context("fork").Process(
            target=search, args=(seed, journal, 0.01, str(log))
        )
        process.start()
        process.join(rng.uniform(0, 0.4))
        if not process.is_alive():
            break
        process.kill()
        process.join()
        counts.update(kills=1, lost=len(set(before) - set(saved_fits(journal))))
    resumed, unbroken = search(seed, journal, 0.01, str(log)), search(seed)
    same = all(
        np.array_equal(*(s.cv_results_[key] for s in (resumed, unbroken)))
        for key in ("params", "mean_test_score")
    )
    repeated = len(log.read_text().splitlines()) - resumed.n_fits_
    counts.update(searches=1, same=same, repeated=repeated)
    return counts


def journal_cost(folder):
    """Time the appends alone, with fits slow enough that each is synced to disk."""
    spent, append = [], JournalFile.append

    def timed(self, record):
        start = time.perf_counter()
        append(self, record)
        spent.append(time.perf_counter() - start)

    JournalFile.append = timed
    n_fits = search(0, folder / "cost.jsonl", 0.02, n_iter=100).n_fits_
    JournalFile.append = append
    size = (folder / "cost.jsonl").stat().st_size
    return f"{1e3 * sum(spent) / n_fits:.2f} ms and {size / n_fits:.0f} bytes"


def kills(options):
    """What searches lose when they are killed at random."""
    Recheck._repeat = unlogged(Recheck._repeat)
    with tempfile.TemporaryDirectory() as name:
        totals, rng = Counter(), np.random.default_rng(0)
        while totals["kills"] < KILLS:
            totals.update(
                kill_until_done(totals["searches"], Path(name), KILLS - totals["kills"], rng)
            )
        rows = [
            ["Kills", totals["kills"]],
            ["Saved fits lost", totals["lost"]],
            ["Fits that were killed between scoring and saving, and ran again", totals["repeated"]],
            [
                "Searches that ended as an unbroken one does",
                f"{totals['same']} of {totals['searches']}",
            ],
            ["The journal's cost per fit", journal_cost(Path(name))],
        ]
    print_table(["Measure", "Result"], rows)

"""What the benchmarks share: saved runs, and Markdown tables."""

import argparse
import json
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

RESULTS = Path(__file__).parent / "results"


def load(name):
    path = RESULTS / f"{name}.jsonl"
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def run_missing(name, function, jobs, n_jobs=1):
    """Call `function(**job)` for each job that is not saved yet, and return the jobs' rows."""
    saved = {json.dumps(row["job"], sort_keys=True): row for row in load(name)}
    missing = [job for job in jobs if json.dumps(job, sort_keys=True) not in saved]
    RESULTS.mkdir(exist_ok=True)
    outcomes = Parallel(n_jobs, return_as="generator")(delayed(function)(**job) for job in missing)
    for job, outcome in zip(missing, outcomes, strict=True):
        row = saved[json.dumps(job, sort_keys=True)] = {"job": job, **job, **outcome}
        with (RESULTS / f"{name}.jsonl").open("a") as file:
            file.write(json.dumps(row) + "\n")
    return [saved[json.dumps(job, sort_keys=True)] for job in jobs]


def print_table(header, rows):
    def line(cells):
        return (
            "| " + " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells) + " |"
        )

    print(line(header), "|" + "---|" * len(header), *map(line, rows), "", sep="\n", flush=True)


def read_options(description, runs):
    """Return a parser with the options that most benchmarks have."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--runs", type=int, default=runs, help="seeds per case")
    parser.add_argument("--jobs", type=int, default=1, help="parallel workers")
    return parser


def over_seeds(name, function, options, /, **job):
    """Return the `result` of one job for each seed."""
    jobs = [job | {"seed": seed} for seed in range(options.runs)]
    return np.array([row["result"] for row in run_missing(name, function, jobs, options.jobs)])


def spread(runs, digits=3):
    """Format the mean of some runs, and their standard deviation if it shows in these digits."""
    mean, scale = np.mean(runs), np.abs(runs).max() or 1
    deviation = np.std(runs / scale, ddof=1) * scale if len(runs) > 1 else 0
    shown = deviation > abs(mean) * 10.0**-digits
    return f"{mean:.{digits}g}" + f" ± {float(f'{deviation:.2g}'):.3g}" * int(shown)


def beside(runs, theirs, floor=0.0, resolution=1e-8):
    """Return two cells, with ours in bold if its mean is over ten times as far from the floor."""
    behind = np.mean(runs) - floor > max(10 * (theirs - floor), resolution + 1e-4 * abs(floor))
    digits = 6 if floor else 3
    return [("**{}**" if behind else "{}").format(spread(runs, digits)), f"{theirs:.{digits}g}"]

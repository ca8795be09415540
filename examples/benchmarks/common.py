"""What the benchmarks share: saved runs, and Markdown tables."""

import json
from pathlib import Path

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
        return "| " + " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells) + " |"

    print(line(header), "|" + "---|" * len(header), *map(line, rows), "", sep="\n", flush=True)

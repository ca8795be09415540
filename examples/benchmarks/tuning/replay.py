"""Replay the timed search on recorded fits, beside two baselines or another version of itself."""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import pandas as pd

from ..common import HERE, read_options
from .recording.live_check import check_against_live_runs
from .recording.report import print_leads, print_overview, print_worst
from .recording.runs import cases_of, sweep
from .recording.store import FOLDER
from .tasks import suite


def checkout(commit):
    """Return a folder with a commit's code. It is kept, and so are the runs that it saves."""

    def git(*arguments):
        return subprocess.check_output(["git", *arguments], cwd=HERE.parents[1])

    commit = git("rev-parse", "--verify", f"{commit}^{{commit}}").decode().strip()
    folder = FOLDER.parent / "commits" / commit
    if not folder.exists():
        partial = folder.with_suffix(".partial")
        with tarfile.open(fileobj=io.BytesIO(git("archive", commit, "skmeta", "examples"))) as tar:
            tar.extractall(partial, filter="data")
        partial.rename(folder)
    return folder


def runs_of_commit(commit, options):
    """Run that commit's own replay, which knows how its search is put together."""
    shared = ["--tasks", options.tasks, "--runs", str(options.runs), "--jobs", str(options.jobs)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "runs.json"
        command = ["-m", __spec__.name, *shared, "--options", options.options, "--save", str(path)]
        subprocess.run([sys.executable, *command], cwd=checkout(commit), check=True)
        return pd.DataFrame(json.loads(path.read_text()))


def main():
    parser = read_options(__doc__, runs=1)
    parser.set_defaults(jobs=2)
    parser.add_argument("--tasks", choices=["develop", "report", "all"], default="develop")
    parser.add_argument(
        "--options", default='{"ensemble": true}', help="of the search, as JSON; not the baselines'"
    )
    parser.add_argument(
        "--against",
        nargs="+",
        default=[],
        help='a commit; or options to change, as JSON; or "seeds", for this code under other seeds',
    )
    parser.add_argument(
        "--live", action="store_true", help="check the replay against fixed real runs, and stop"
    )
    parser.add_argument("--save", type=Path, help="only write this search's runs to a JSON file")
    options = parser.parse_args()
    if options.live:
        return check_against_live_runs(options.jobs)
    cases = [case for task in suite("replay", options.tasks) for case in cases_of(task)]
    seeds, settings = range(options.runs), json.loads(options.options)
    runs = {"skmeta": sweep(cases, "skmeta", settings, seeds, options.jobs)}
    if options.save:
        return options.save.write_text(json.dumps(runs["skmeta"].to_dict("list")))
    for other in options.against:
        if other == "seeds":
            table = sweep(cases, "skmeta", settings, [-1 - seed for seed in seeds], options.jobs)
            runs["Other seeds"] = table.assign(repeat=-1 - table["repeat"])
        elif other.startswith("{"):
            runs[other] = sweep(cases, "skmeta", settings | json.loads(other), seeds, options.jobs)
        else:
            runs[other] = runs_of_commit(other, options)
    for baseline in ("No planner", "Floor"):
        runs[baseline] = sweep(cases, baseline, {"ensemble": True}, seeds, options.jobs)
    for print_part in (print_overview, print_worst, print_leads):
        print_part(runs)


if __name__ == "__main__":
    main()

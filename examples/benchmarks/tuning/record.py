"""Record real fits for the replay. It can be stopped at any time, and goes on where it was.

Each task records its untuned and learned settings, and then as many others as its share of the
processor time allows. A second run with more `--hours` adds to them.
"""

import argparse
import time
import warnings
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait

import joblib
from threadpoolctl import threadpool_limits

from .recording.fitting import record_setting, time_scorer
from .recording.pool import plan_pool
from .recording.store import FOLDER, Shelf
from .tasks import TASKS, suite


def share_of(n_rows):
    """Larger tasks get more of the time, as each of their settings takes longer."""
    return 2.7 if n_rows >= 50_000 else 1.0 if n_rows >= 3_000 else 0.4


def open_shelf(task, folder):
    """Plan the task's pool, unless that was done by an earlier run."""
    shelf, digest = Shelf(folder, task), joblib.hash(tuple(task.data))
    if (pool := shelf.read("pool")) is None:
        facts = {"data": digest, "rows": len(task.data.y), "scorer": time_scorer(task)}
        shelf.write("pool", plan_pool(task) | facts)
    elif pool["data"] != digest:
        raise ValueError(f"The data of {task.name} have changed. Delete {shelf.path}.")
    return shelf


def record_next(task, folder):
    shelf, start = Shelf(folder, task), time.process_time()
    pool = shelf.read("pool")
    params, length = pool["settings"][len(shelf)], pool["length"]
    top = pool["ranges"][length].high if length in pool["ranges"] else 1
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        fits, predictions = record_setting(task, params, top)
    # One fit answers for every length, so the setting has none.
    params = {name: value for name, value in params.items() if name != length}
    shelf.add({"params": params, "fits": fits, "cost": time.process_time() - start}, predictions)


def record_named(name, folder):
    record_next(TASKS[name], folder)


def progress(shelves, seconds):
    """Return for each unfinished task the fraction of its share of `seconds` that it has used."""
    pools = {name: shelf.read("pool") for name, shelf in shelves.items()}
    per_share = seconds / sum(share_of(pool["rows"]) for pool in pools.values())
    unfinished = {}
    for name, pool in pools.items():
        costs = [setting["cost"] for setting in shelves[name].settings()]
        used = sum(costs) / (per_share * share_of(pool["rows"]))
        if len(costs) < pool["n_required"] or (used < 1 and len(costs) < len(pool["settings"])):
            unfinished[name] = used
    return unfinished


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=2, help="of processor time, to share out")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--tasks", choices=["develop", "report", "all"], default="all")
    options = parser.parse_args()
    # A task with several learners is answered from the recordings of each.
    tasks = [task for task in suite("replay", options.tasks) if not task.choices]
    shelves = {task.name: open_shelf(task, FOLDER) for task in tasks}
    running = {}
    with ProcessPoolExecutor(options.jobs) as executor:
        while (unfinished := progress(shelves, 3600 * options.hours)) or running:
            waiting = sorted(unfinished.keys() - running.values(), key=unfinished.get)
            for name in waiting[: options.jobs - len(running)]:
                running[executor.submit(record_named, name, FOLDER)] = name
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                future.result()
                name = running.pop(future)
                print(f"{name}: {len(shelves[name])} settings", flush=True)
    print(f"The recording is in {FOLDER}.")


if __name__ == "__main__":
    main()

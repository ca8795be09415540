"""The tuner beside its peers, for the same seconds on one core, in a space that is written out."""

import pandas as pd

from ..common import print_table, read_options, run_missing
from .equal_fits import cell
from .large_methods import HALVING, PEERS, first_loss, run
from .large_tasks import REPORT


def jobs_of(method, seed, budgets):
    # skmeta and BlendSearch plan for their budget, so each budget is a run of its own.
    apart = method.startswith("{") or "Blend" in method
    runs = [[budget] for budget in budgets] if apart else [list(budgets)]
    return [{"task": t, "method": method, "marks": m, "seed": seed} for t in REPORT for m in runs]


def with_regrets(rows):
    """The best test loss that any run found is 0, and the untuned model's is 1."""
    table = pd.DataFrame(rows).explode(["marks", "losses"]).astype({"marks": int, "losses": float})
    first = table.task.map({task: first_loss(task) for task in REPORT})
    best = table.groupby("task").losses.transform("min")
    return table.assign(regret=(table.losses - best) / (first - best))


if __name__ == "__main__":
    parser = read_options(__doc__, runs=3)
    parser.add_argument("--budgets", type=int, nargs="+", default=[5, 20], help="in untuned models")
    parser.add_argument(
        "--peers",
        nargs="+",
        choices=[*PEERS, HALVING],
        default=["Optuna TPE, pruning", "FLAML BlendSearch"],
    )
    options = parser.parse_args()
    methods = {"skmeta": "{}"} | {peer: peer for peer in options.peers}
    jobs = [
        job
        for seed in range(options.runs)
        for method in methods.values()
        for job in jobs_of(method, seed, options.budgets)
    ]
    table = with_regrets(run_missing("equal_time", run, jobs, options.jobs))
    regrets = table.pivot_table("regret", ["task", "seed"], ["method", "marks"])
    print_table(
        ["Tuner", *(f"Regret at {budget}" for budget in options.budgets)],
        [[name, *(cell(regrets[m, b]) for b in options.budgets)] for name, m in methods.items()],
    )

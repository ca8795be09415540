"""Repeat FSSA's column in Tables 6, 8 and 10 of Yazdani et al., or a part of their Table 4."""

import numpy as np

from skmeta.optimizers import FSSA
from skmeta.problems import get_problem, get_suite

from ..common import beside, print_table, read_options, run_missing, spread
from . import published

BUDGET = 200_000
TELLING_FUNCTIONS = (11, 22, 23, 27, 28, 29)


def run(name, runs, one_by_one, budget=BUDGET, size=50):
    """Return each run's last value, and its evaluations to the threshold or 0.

    The runs share each call of the function, which is faster than a call for each point.
    """
    problem = get_problem(name)
    swarms = [
        FSSA(size, one_by_one=one_by_one).start(problem.bounds, random_state=seed)
        for seed in range(runs)
    ]
    accepted, going = dict.fromkeys(swarms, 0), swarms
    while going:
        batches = [swarm.ask() for swarm in going]
        values, end = problem(np.concatenate(batches)), 0
        for swarm, batch in zip(going, batches, strict=True):
            end += len(batch)
            swarm.tell(values[end - len(batch) : end])
            if swarm.best_value_ <= problem.threshold and not accepted[swarm]:
                accepted[swarm] = swarm.n_evals_
        going = [s for s in going if s.n_evals_ < budget and s.best_value_ > problem.f_min]
    return {"values": [swarm.best_value_ for swarm in swarms], "evals": list(accepted.values())}


def results(options, names, **job):
    jobs = [{"name": name, "runs": options.runs, **job} for name in names]
    rows = run_missing("paper_fssa", run, jobs, options.jobs)
    return [(np.array(row["values"]), np.array(row["evals"])) for row in rows]


def speed_and_success(evals):
    thousands = spread(evals[evals > 0] / 1000) if evals.any() else "-"
    return thousands, round(100 * np.mean(evals > 0))


def print_orders(options):
    names = [f"fssa30/f{number}" for number in TELLING_FUNCTIONS]
    rows = [[f"f{number}"] for number in TELLING_FUNCTIONS]
    for one_by_one in (True, False):
        found = results(options, names, one_by_one=one_by_one, budget=50_000)
        for row, (_, evals) in zip(rows, found, strict=True):
            row += speed_and_success(evals)
    print_table(["Function", "One by one", "Success, %", "Together", "Success, %"], rows)


def print_populations(options):
    names, rows = [f"fssa30/f{number}" for number in published.FSSA_BY_POPULATION], []
    for index, size in enumerate(published.FSSA_POPULATIONS):
        found = results(options, names, one_by_one=True, size=size)
        rows.append([size])
        for name, (values, _), means in zip(
            names, found, published.FSSA_BY_POPULATION.values(), strict=True
        ):
            rows[-1] += beside(values, means[index], get_problem(name).f_min)
    header = (cell for number in published.FSSA_BY_POPULATION for cell in (f"f{number}", "Paper"))
    print_table(["Population", *header], rows)


def print_tables(options):
    suite, rows = get_suite("fssa30"), []
    found = results(options, [problem.name for problem in suite], one_by_one=True)
    tables = published.FSSA_MEANS, published.FSSA_EVALUATIONS, published.FSSA_SUCCESS
    for problem, (values, evals), mean, speed, success in zip(suite, found, *tables, strict=True):
        label = f"{problem.name.partition('/')[2]}, {problem.description}"
        thousands, share = speed_and_success(evals)
        cells = beside(values, mean, problem.f_min)
        rows.append([label, *cells, thousands, speed / 1000, share, success])
    header = [
        "Function",
        "Mean",
        "Paper",
        "Thousands of evaluations",
        "Paper",
        "Success, %",
        "Paper",
    ]
    print_table(header, rows)


if __name__ == "__main__":
    parser = read_options(__doc__, runs=10)
    parser.add_argument("--readings", action="store_true")
    parser.add_argument("--populations", action="store_true")
    options = parser.parse_args()
    if options.populations:
        print_populations(options)
    else:
        (print_orders if options.readings else print_tables)(options)

"""Move many integers at once, to the best point of a linear model of the constrained problem."""

import numpy as np
from scipy import optimize

from .._checks import Array
from ._run import Run

# A limit on nodes, unlike one on time, gives every machine the same answer.
_MAX_NODES = 300


def take_linear_steps(run: Run, until: int) -> None:
    """Go on from the best point while the model's answers gain."""
    columns = np.flatnonzero(run.box.integers & run.box.free)
    most_steps, gained = np.inf, len(columns) > 1
    while gained and run.nfev + 2 * len(columns) < until:
        start = run.x
        model = _linearize(run, start, columns)
        cost, gained = run.cost, run.x is not start
        while model is not None and most_steps >= 2 and run.cost == cost and run.nfev < until:
            room = run.box.lower[columns] - start[columns], run.box.upper[columns] - start[columns]
            steps = _solve(*model, np.minimum(np.abs(room), 1e6), most_steps)
            if steps is None:
                break
            point = start.copy()
            point[columns] += steps
            run.evaluate(point[None])
            # Fewer steps at once stray less from where the model holds.
            most_steps = np.abs(steps).sum() * (2 if run.cost < cost else 0.5)
        gained |= run.cost < cost
        most_steps = max(most_steps, 4)


def _linearize(run: Run, start: Array, columns: Array) -> tuple[Array, Array, int] | None:
    """Return the table's row at `start`, its change for each step down and up, and its slacks."""
    box, n = run.box, len(columns)
    points = np.tile(start, (2 * n + 1, 1))
    points[np.arange(2 * n), np.tile(columns, 2)] += np.repeat([-1, 1], n)
    inside = ((points >= box.lower) & (points <= box.upper)).all(axis=1)
    batch, _ = run.evaluate(points[inside], repair=False)
    found = batch.table()
    if not np.isfinite(found[-1]).all():
        return None
    changes = np.full((2 * n + 1, found.shape[1]), np.nan)
    changes[inside] = found - found[-1]
    return found[-1], changes[:-1], batch.slacks.shape[1]


def _solve(
    row: Array, changes: Array, n_slacks: int, room: Array, most_steps: float
) -> Array | None:
    possible: Array = np.asarray(np.isfinite(changes).all(axis=1))
    changes = np.where(possible[:, None], changes, 0)
    # With a slope of its own each way, a step down and up again could seem to gain.
    down, up = np.split(changes, 2)
    both = possible.reshape(2, -1).all(axis=0).reshape(-1, 1)
    slopes = (up - down) / np.where(both, 2, 1)
    scales = np.abs(slopes).max(axis=0) + 1e-100
    matrix, row = (np.concatenate([-slopes, slopes]) / scales).T, np.clip(row / scales, -1e15, 1e15)
    ceilings = np.where(np.arange(1, len(row)) <= n_slacks, np.inf, -row[1:])
    solution = optimize.milp(
        matrix[0],
        integrality=1,
        bounds=optimize.Bounds(0, room.ravel() * possible),
        constraints=optimize.LinearConstraint(
            np.vstack([matrix[1:], np.ones(len(changes))]), [*-row[1:], 0], [*ceilings, most_steps]
        ),
        options={"node_limit": _MAX_NODES},
    ).x
    if solution is None:
        return None
    steps = np.subtract(*np.split(np.rint(solution), 2)[::-1])
    return steps if steps.any() else None

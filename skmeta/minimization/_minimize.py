"""The `minimize` function."""

import contextlib
import math
import time
from collections.abc import Callable
from functools import partial
from os import PathLike
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from .._checks import Array, Seed, check_above, check_between, check_integer, draw_seed, is_integer
from .._journal import Identity, open_journal
from .._progress import Progress
from .._workers import Job, open_workers
from ..optimizers import Optimizer
from ..optimizers._base import EVALS_PER_DIMENSION
from ..optimizers._bounds import check_bounds, check_x0
from ..optimizers._registry import OPTIMIZERS, make_optimizer
from ._checkpoint import Checkpoint, Diverged
from ._evaluation import Evaluator
from ._objective import Objective
from ._polish import polish
from ._recheck import recheck
from ._run import Run, Stop

# The shares of the budget at which "auto" polishes a constrained problem, and may spend on it.
_POLISH_AT = (0.02, 0.1, 0.3, 0.6, 0.9)
_POLISH_SHARE = 0.1


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    *,
    method: str | Optimizer = "auto",
    args: tuple[Any, ...] = (),
    x0: ArrayLike | None = None,
    constraints: Any = (),
    integrality: ArrayLike | None = None,
    max_evals: int | None = None,
    max_time: float | None = None,
    target: float | None = None,
    vectorized: bool = False,
    n_jobs: int | None = None,
    callback: Callable[[OptimizeResult], Any] | None = None,
    checkpoint: str | PathLike[str] | None = None,
    verbose: int = 0,
    random_state: Seed = None,
) -> OptimizeResult:
    """Find the lowest value of a function within bounds, without derivatives.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns a number. NaN marks a point as useless.
    bounds : sequence of (low, high) or scipy.optimize.Bounds
        Finite bounds for each variable. No point outside them is evaluated.
    method : str or Optimizer, default="auto"
        ``"auto"``, ``"sfs"``, ``"sfs-de"``, ``"fssa"``, ``"ant-bm"``, ``"sca"``, ``"fs"``,
        or a configured optimizer, which is copied and not changed.
    args : tuple, default=()
        Further arguments to `fun`.
    x0 : array-like of shape (dim,) or (n, dim), optional
        Points to evaluate first.
    constraints : constraint or sequence of constraints, default=()
        SciPy's ``NonlinearConstraint``, ``LinearConstraint`` or dicts, where ``"ineq"`` means
        ``fun(x) >= 0``. A feasible point beats any infeasible one. Points are moved onto
        equalities, which count as met within 1e-6; that calls those constraints several
        times per variable for each point, outside `max_evals`.
    integrality : array-like of bool, optional
        Which variables take whole numbers only.
    max_evals : int, optional
        The most points to evaluate; by default 10,000 per variable.
    max_time : float, optional
        Stop after this many seconds.
    target : float, optional
        Stop after the batch in which a feasible value is at or below this.
    vectorized : bool, default=False
        Whether `fun` takes an array with one point per row, and returns one value for each.
    n_jobs : int, optional
        The number of joblib workers that share each batch. It does not change the result.
    callback : callable, optional
        Called after each batch with an ``OptimizeResult`` that has ``x``, ``fun``, ``maxcv``,
        ``nfev`` and ``nit`` so far, and the batch as ``batch_x`` and ``batch_fun``. A truthy
        return value, or ``StopIteration``, stops the run.
    checkpoint : path, optional
        A journal that each batch is saved to. The same call resumes from it, and a larger
        `max_evals` extends it. In an existing folder, each problem gets its own journal.
        A resume first evaluates two stored points again, beyond `max_evals`.
    verbose : int, default=0
        1 shows progress.
    random_state : int, RandomState or Generator, optional
        The seed.

    Returns
    -------
    scipy.optimize.OptimizeResult
        ``x`` is the best point seen, ``fun`` its value and ``maxcv`` its largest constraint
        violation. ``nfev`` counts points and ``nit`` batches. ``success`` is False if ``x``
        is infeasible, ``fun`` is not finite, a `target` was missed, or Ctrl-C ended the run;
        ``message`` says which. ``history`` is a structured array with ``nfev``, ``fun`` and
        ``maxcv`` for the best point of each batch that improved.

    Examples
    --------
    >>> from scipy.optimize import rosen
    >>> from skmeta import minimize
    >>> minimize(rosen, [(-5, 5)] * 3, max_evals=5000, random_state=0).x.round(4)
    array([1., 1., 1.])
    """
    lower, upper = check_bounds(bounds)
    objective = Objective(fun, lower, upper, integrality, constraints, bool(vectorized))
    starts = check_x0(x0, lower, upper)
    starts = np.clip(starts, objective.lower, objective.upper)
    if max_evals is None:
        max_evals = EVALS_PER_DIMENSION * len(lower)
    elif isinstance(max_evals, float) and max_evals % 1 == 0:
        max_evals = int(max_evals)
    max_evals = check_integer("max_evals", max_evals, 1)
    deadline = None if max_time is None else time.time() + check_above("max_time", max_time)
    if target is not None:
        check_between("target", target, -math.inf, math.inf)
    if callback is not None and not callable(callback):
        raise ValueError(f"callback must be callable or None; got {callback!r}.")
    args = args if isinstance(args, tuple) else (args,)
    seed = draw_seed(random_state)
    optimizer = make_optimizer(method, "method")
    optimizer.start(objective.search_bounds(), max_evals=max_evals)  # checks its settings

    with contextlib.ExitStack() as stack:
        workers = open_workers(Job(objective, [args]), n_jobs)
        stack.callback(workers.close)
        saved = progress = None
        if checkpoint is not None:
            inputs = {
                "args": args,
                "bounds": [lower, upper],
                "integrality": objective.integers,
                "constraints": objective.constraints.definition(),
            }
            settings = {
                "method": method if isinstance(method, str) else repr(method),
                "x0": starts,
                "random_state": random_state if is_integer(random_state) else None,
            }
            extras = {"seed": seed, "name": getattr(fun, "__name__", type(fun).__name__)}
            identity = Identity("minimize", inputs, settings, extras)
            check = partial(recheck, workers=workers, dim=len(lower))
            journal = open_journal(checkpoint, identity, check)
            stack.callback(journal.close)
            saved = Checkpoint(journal, len(lower), max_evals)
            seed = seed if is_integer(random_state) else saved.seed
        if verbose:
            progress = Progress("minimize", "evaluations", max_time)
            stack.callback(progress.close)
        evaluator = Evaluator(workers, deadline, objective.vectorized)
        run = Run(evaluator, max_evals, deadline, target, callback, saved, progress)
        return run.result(_finish(run, objective, optimizer, starts, seed))


def _finish(run: Run, objective: Objective, optimizer: Optimizer, starts: Array, seed: int) -> str:
    """Run to the end, and return the reason for it."""
    saved = run.checkpoint
    try:
        if saved is not None:
            for batch in saved.settled():
                run.record(batch)
            with contextlib.suppress(Diverged):
                _search(run, objective, optimizer, starts, seed)
            # Another budget or release takes another path: keep all, and go on from the best.
            for batch in saved.remaining():
                run.record(batch)
            run.check_limits()
            saved.mark_restart()
        _search(run, objective, optimizer, starts, seed)
    except Stop as stop:
        for batch in saved.remaining() if saved else ():
            run.record(batch)
        return str(stop)
    except KeyboardInterrupt:
        if run.nfev == 0:
            raise
        return "interrupted"


def _search(
    run: Run, objective: Objective, optimizer: Optimizer, starts: Array, seed: int
) -> NoReturn:
    run.check_limits()
    spent, budget = run.nfev, run.max_evals - run.nfev
    if spent:
        starts = run.x[None]
    elif len(starts) > 1:
        # More points than a first batch holds would otherwise be lost.
        starts = starts[run.evaluate(starts)[1].argsort(kind="stable")]
    polishes = []
    if objective.constraints and isinstance(optimizer, OPTIMIZERS["auto"]):
        polishes = [spent + share * budget for share in _POLISH_AT]
    optimizer.start(
        objective.search_bounds(), max_evals=budget, x0=starts, random_state=seed + spent
    )
    while True:
        batch, cost = run.evaluate(optimizer.ask())
        optimizer.tell(cost)
        if polishes and run.nfev >= polishes[0]:
            del polishes[0]
            polish(run, objective, batch.points[cost.argmin()], round(_POLISH_SHARE * budget))

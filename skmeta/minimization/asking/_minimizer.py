"""The `Minimizer` class: its arguments, and the log of calls that is its saved state."""

import contextlib
import os
import pickle
import time
import warnings
from collections.abc import Iterator, Mapping
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ..._checks import Seed, check_integer
from ..._pickling import cloudpickle
from ...optimizers import Optimizer
from .._definition import Definition
from .._outputs import join_checked, read_output
from ._desk import Desk
from ._log import Asked, Log


class Minimizer:
    """Minimize a function whose results come later, as from a lab or a job queue.

    It runs the search of `minimize`. While the search waits for a result, `ask` gives further
    points near the best so far. It can be pickled at any time.

    Parameters
    ----------
    bounds, method, x0, repair, integrality, target, tol, random_state
        As for `minimize`.
    constraints : constraint or sequence of constraints, default=()
        As for `minimize`. `ask` and `tell` call them, so they should be cheap and free of noise.
        Give those that only an experiment can measure to `tell`.
    max_evals : int, optional
        The number of results to plan for, by default 10,000 per variable. Points that never
        come back do not count, nor do earlier experiments that are told while none is pending.
    max_time : float, optional
        The seconds after this object's creation at which `ask` gives no more points.
    batch_size : int, default=1
        How many points the method plans at once. Set it if results come in whole batches.
    checkpoint : path, optional
        A journal that each call is saved to. The same arguments resume from it, in any process.

    Examples
    --------
    >>> from skmeta import Minimizer
    >>> minimizer = Minimizer([(-5, 5)] * 2, max_evals=80, random_state=0)
    >>> while len(points := minimizer.ask(4)):
    ...     for x in points[::-1]:
    ...         minimizer.tell(x, ((x - 1) ** 2).sum())
    >>> minimizer.result().x.round(2)
    array([1., 1.])
    """

    def __init__(
        self,
        bounds: Any = None,
        *,
        method: str | Optimizer = "auto",
        x0: Any = None,
        constraints: Any = (),
        repair: bool = True,
        integrality: ArrayLike | None = None,
        max_evals: int | None = None,
        max_time: float | None = None,
        target: float | None = None,
        tol: float | None = None,
        batch_size: int = 1,
        checkpoint: str | PathLike[str] | None = None,
        random_state: Seed = None,
    ) -> None:
        self._arguments: dict[str, Any] = {
            "bounds": bounds,
            "method": method,
            "x0": x0,
            "constraints": constraints,
            "repair": repair,
            "integrality": integrality,
            "max_evals": max_evals,
            "max_time": max_time,
            "target": target,
            "tol": tol,
            "batch_size": batch_size,
        }
        self._definition = Definition(**self._arguments, random_state=random_state)
        self._log, self._started = Log(self._definition, checkpoint), time.time()
        self._desk: Desk | None = None
        self._process = os.getpid()

    def ask(self, n: int = 1) -> Any:
        """Return new points to evaluate, whether or not others are still pending.

        Parameters
        ----------
        n : int, default=1
            The number of points.

        Returns
        -------
        ndarray of shape (n, dim), or list of dicts
            Dicts if `bounds` is one. There are fewer near the end of the budget, and none once
            the run is over. A point is repeated only to test for noise, or to
            average it out.
        """
        n = check_integer("n", n, 1)
        with self._changing() as desk:
            is_over = bool(desk.reason) or self._is_late
            points = desk.ask(0 if is_over else n)
            if not is_over:
                self._log.append([Asked(n, points)])
        return self._definition.box.all_shown(points)

    def tell(self, x: Any, value: Any) -> None:
        """Report results, in any order. If anything is wrong with one, none is taken.

        Parameters
        ----------
        x : array-like or dict
            A point within the bounds, or a list of points. It need not have come from `ask`.
        value : float or dict
            What `fun` would return there, or a list with that for each point: a number, NaN for
            a failure, or ``{"fun": f, "ineq": g, "eq": h}``.
        """
        points, is_one = self._definition.box.read_points(x)
        values = [value] if is_one else value
        if isinstance(values, Mapping) or np.shape(np.array(values, object))[:1] != (len(points),):
            raise ValueError(f"tell needs a value for each of the {len(points)} points.")
        results = [read_output(*pair) for pair in zip(values, points[:, None], strict=True)]
        with self._changing() as desk:
            # The first point with a value settles how many constraints there are.
            first = next((each for each in self._log.results() if np.isfinite(each.values)), None)
            if results:
                join_checked([first, *results] if first else results)
            for result in results:
                desk.tell(result)
            self._log.append(results)

    def result(self) -> OptimizeResult:
        """Return the best point so far.

        Returns
        -------
        scipy.optimize.OptimizeResult
            As from `minimize`. ``nfev`` counts all the results that were told. Before the first,
            ``x`` is None and ``success`` is False.
        """
        with self._changing() as desk:
            return desk.run.result(desk.reason or ("max_time" if self._is_late else "unfinished"))

    @property
    def _is_late(self) -> bool:
        max_time = self._definition.max_time
        return max_time is not None and time.time() > self._started + max_time

    @contextlib.contextmanager
    def _changing(self) -> Iterator[Desk]:
        """After an error or Ctrl-C, the state is built again from the calls that succeeded."""
        with self._log.locked() as is_changed:
            # After a fork, the thread of the search is gone.
            desk = None if is_changed or self._process != os.getpid() else self._desk
            self._desk, self._process = None, os.getpid()
            desk = desk or self._log.replay()
            yield desk
        self._desk = desk

    def __getstate__(self) -> dict[str, Any]:
        return {
            "arguments": cloudpickle.dumps(self._arguments),  # constraints are often lambdas
            "seed": self._definition.seed,
            "is_seeded": self._definition.is_seeded,
            "started": self._started,
            "checkpoint": self._log.path and str(self._log.path),
            "records": self._log.records(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._arguments, self._started = pickle.loads(state["arguments"]), state["started"]
        self._definition = Definition(**self._arguments, random_state=state["seed"])
        self._definition.is_seeded = state["is_seeded"]
        path, self._desk, self._process = state["checkpoint"], None, os.getpid()
        if path is not None and not os.path.isdir(os.path.dirname(path)):
            message = f"The folder of the checkpoint {path!r} is gone, so it is no longer written."
            warnings.warn(message, stacklevel=2)
            path = None
        self._log = Log(self._definition, path, state["records"])

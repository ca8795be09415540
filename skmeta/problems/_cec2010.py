"""The 20 structures of CEC2010 (Tang et al., 2009). These are not the official instances."""

from dataclasses import dataclass

import numpy as np

from .._checks import Array, Seed, check_integer
from ..optimizers._bounds import MAX_DIMENSIONS
from ._catalog import check_dim
from ._problem import Problem, RowFunction, rotation, seeded
from ._scalable import ackley, elliptic, rastrigin, rosenbrock, schwefel_1_2, sphere

# The function of a group, that of the remaining variables, and the half-width of the box.
_FAMILIES = [
    (elliptic, elliptic, 100),
    (rastrigin, rastrigin, 5),
    (ackley, ackley, 32),
    (schwefel_1_2, sphere, 100),
    (rosenbrock, sphere, 100),
]


@dataclass(frozen=True)
class _Grouped:
    shift: Array
    groups: Array
    others: Array
    matrix: Array | None
    weight: float
    of_group: RowFunction
    of_others: RowFunction

    def __call__(self, points: Array) -> Array:
        z, values = points - self.shift, np.zeros(len(points))
        if self.groups.size:
            grouped = z[:, self.groups].reshape(-1, self.groups.shape[1])
            turned = grouped if self.matrix is None else grouped @ self.matrix
            values += self.weight * self.of_group(turned).reshape(len(z), len(self.groups)).sum(
                axis=1
            )
        return values + self.of_others(z[:, self.others]) if self.others.size else values


def cec2010(
    number: int, dim: int | None, random_state: Seed = 0, group_size: int | None = None
) -> Problem:
    name = f"cec2010/f{number}"
    dim = check_dim(name, 30 if dim is None else dim, range(4, MAX_DIMENSIONS + 1))
    size = (
        min(50, max(2, dim // 6))
        if group_size is None
        else check_integer("group_size", group_size, 2, dim // 2)
    )
    if number <= 3:
        family, n_groups = number - 1, 0
    elif number <= 18:
        family, n_groups = (number - 4) % 5, (1, dim // (2 * size), dim // size)[(number - 4) // 5]
    else:
        family, n_groups, size = number - 16, 1, dim
    of_group, of_others, reach = _FAMILIES[family]
    rng = seeded(random_state, name)
    shift = rng.uniform(-0.8 * reach, 0.8 * reach, dim)
    order = rng.permutation(dim) if 4 <= number <= 18 else np.arange(dim)
    groups, others = order[: n_groups * size].reshape(n_groups, size), order[n_groups * size :]
    matrix = rotation(rng, size) if of_group is of_others else None
    function = _Grouped(
        shift, groups, others, matrix, 1e6 if 4 <= number <= 8 else 1, of_group, of_others
    )
    x_min = shift.copy()
    x_min[groups] += of_group is rosenbrock
    return Problem(
        name,
        function,
        np.tile([-reach, reach], (dim, 1)),
        f_min=0.0,
        x_min=x_min,
        description=f"shifted {of_group.__name__}, {n_groups} groups of {size}",
        confined=False,
    )

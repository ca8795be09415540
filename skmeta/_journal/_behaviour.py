"""Check that code still gives what a journal holds, by running it again."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._checks import Array
from ._journal import Journal

# Another machine, or another number of threads, may round this differently.
_TOLERANCE = 1e-9
# Scores such as accuracy often repeat by chance, so sameness takes more calls to trust.
_CALLS_IF_NOISY, _CALLS_IF_CONSTANT = 3, 5
# The spread of three values is rough, and a stored best is a lucky draw.
_DEVIATIONS = 20


@dataclass
class Probe:
    """A stored result. `names` say what each of its numbers comes from."""

    where: str
    names: Sequence[str]
    stored: Array
    repeat: Callable[[], Array]
    # Differences are negligible beside this, even where the stored number is 0.
    scale: float = 0.0
    seen: list[Array] = field(default_factory=list)

    def matches(self) -> bool:
        self._call()
        return not self._differs(self.seen[0], self.stored).any()

    def _call(self) -> None:
        found = self.repeat()
        self.seen.append(found if found.shape == self.stored.shape else np.nan * self.stored)

    def _differs(self, found: Array, expected: Array) -> Array:
        return ~np.isclose(found, expected, _TOLERANCE, _TOLERANCE**1.5 * self.scale, True)

    @property
    def is_noisy(self) -> bool:
        return any(self._differs(found, self.seen[0]).any() for found in self.seen)

    def changed(self) -> Array:
        """Tell for each number whether it has moved by more than its noise."""
        while len(self.seen) < (_CALLS_IF_NOISY if self.is_noisy else _CALLS_IF_CONSTANT):
            self._call()
        seen, stored = (
            np.clip(np.nan_to_num(x, nan=1e100), -1e100, 1e100) for x in (self.seen, self.stored)
        )
        far = np.abs(seen.mean(axis=0) - stored) > _DEVIATIONS * seen.std(axis=0, ddof=1)
        return far & self._differs(self.seen[0], self.stored)


def check_behaviour(
    journal: Journal, probes: Sequence[Probe], spare: Sequence[Probe] = (), unseeded: bool = False
) -> None:
    """Raise if the code has changed, and warn if noise hides whether it has.

    The `spare` probes are called only for a second opinion.
    """
    doubted = [probe for probe in probes if not probe.matches()]
    if not doubted:
        return
    doubted += [probe for probe in spare if not probe.matches()]
    moved = [probe for probe in doubted if probe.changed().any()]
    noisy = unseeded or any(probe.is_noisy for probe in doubted)
    # With noise, one moved result among others may be chance.
    if len(moved) >= (min(2, len(probes) + len(spare)) if noisy else 1):
        probe = moved[0]
        index = int(probe.changed().argmax())
        raise journal.mismatch(
            probe.names[index],
            f" {probe.where} it holds {probe.stored[index]:.10g}, but the result is now "
            f"{probe.seen[0][index]:.10g}.",
        )
    warnings.warn(
        "Results vary from call to call, so the checkpoint cannot confirm that the code is "
        "unchanged. It resumes, with every stored result. Seed what is random to be sure.",
        stacklevel=2,
    )

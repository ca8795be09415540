"""The candidates that differ from one only in having fewer trees."""

from ..._checks import is_integer
from ...space._space import Candidate
from ._ledger import Outcome
from ._rules import Rules

_MAX_LISTED = 12
# In a space of up to this many times the budget, the shorter ones are likely to be asked for.
_DENSE = 4


def shorter_candidates(rules: Rules, candidate: Candidate, timed: bool) -> dict[int, Candidate]:
    """Return those worth scoring along with it, by their lengths."""
    name, space = rules.length, rules.space
    if name is None or not is_integer(candidate.params.get(name)):
        return {}
    axis, length = space.branches[candidate.branch][name], candidate.params[name]
    if axis.size <= _MAX_LISTED and space.size <= _DENSE * rules.expected_candidates:
        codes = list(axis.codes())
    else:
        codes = [code for code in [axis.find(length // 2)] if timed and code is not None]
    values = [axis.value(code) for code in codes]
    found = {
        int(n): _with_length(rules, candidate, n)
        for n in values
        if is_integer(n) and 0 < n < length
    }
    return {n: twin for n, twin in found.items() if twin}


def _with_length(rules: Rules, candidate: Candidate, length: int) -> Candidate | None:
    name = rules.length or ""
    axis = rules.space.branches[candidate.branch].get(name)
    code = axis.find(length) if axis else None
    if code is None:
        return None
    twin = rules.space.candidate(candidate.branch, candidate.codes | {name: float(code)})
    return twin if rules.constraint.allows(twin) else None


def shorter_outcomes(
    rules: Rules, candidate: Candidate, outcome: Outcome
) -> dict[Candidate, Outcome]:
    """Return what plain fits of them would have given. Their times are in proportion."""
    found: dict[Candidate, Outcome] = {}
    if rules.length is None:
        return found
    for length, score in outcome.shorter.items():
        if twin := _with_length(rules, candidate, length):
            part = length / candidate.params[rules.length]
            times = part * outcome.fit_time, part * outcome.score_time
            found[twin] = Outcome(score, None, *times, None, saved=sum(times))
    return found

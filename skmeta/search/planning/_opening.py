"""The candidates that open a rung, before any model of the scores has a say."""

from ...space._space import Candidate
from ._budget import TOP_ROWS
from ._clock import Clock
from ._proposers import Draws, Listed
from ._rung import RungView
from ._time_budget import TimeBudget


def opening_lists(draws: Draws, clock: Clock | None) -> list[Listed]:
    """Each learner comes once before any comes twice."""
    view, config = draws.view, draws.view.config
    if view.rung.promoted:
        return [Listed([trial.candidate for trial in view.rung.promoted], "from the first rung")]
    untuned = [_untuned(default, view, clock) for default in config.defaults]
    lists = [
        Listed(_best_of_other_sizes(view), "as it did well in an earlier run"),
        # The strategy alone needs no untuned model, except as a first result by the clock.
        Listed([*filter(None, untuned)] if config.surrogate or clock else [], "as it is untuned"),
    ]
    if config.surrogate:
        # The learned settings differ by design, which is what an ensemble needs.
        lists.append(Listed([*config.learned], "from the learned list", config.has_ensemble))
        lists.append(Listed(draws.design(), "from the design"))
    return lists


def _best_of_other_sizes(view: RungView) -> list[Candidate]:
    """A resumed search may have more time than before, and so more rows."""
    others = [row for row in view.history.rows if row.size != view.rung.size]
    ranked = sorted(others, key=lambda row: (row.size, row.mean_score), reverse=True)
    return [row.candidate for row in ranked if row.has_valid_score][:TOP_ROWS]


def _untuned(default: Candidate, view: RungView, clock: Clock | None) -> Candidate | None:
    """When time is short, an untuned booster gets as many trees as its time and curve allow."""
    config = view.config
    if clock is None or not clock.costs.has_timings:
        return default
    timing = clock.costs.timing(default, view.rung.size)
    n_rounds = config.lengths.of(default) or 1
    is_slow = timing.per_round * n_rounds > TimeBudget(view, clock).fair_seconds
    # CatBoost's untuned model has a branch of its own, with no number of trees to cut.
    has_searched_twin = default not in config.searched_defaults and any(
        each.branch == default.branch + 1 for each in config.learned
    )
    if is_slow and has_searched_twin:
        return None
    return config.lengths.opened(default) if is_slow or not view.rung.size.is_whole else default

"""What to fit when a search must end and has no result."""

from dataclasses import replace

from ._clock import Clock
from ._config import SearchConfig
from ._history import WHOLE, HistoryView, Trial
from ._offer import Offer
from ._sizes import size_with

_REASON = "as there must be a result"


def fallback_offer(
    history: HistoryView, config: SearchConfig, clock: Clock | None, is_out_of_time: bool
) -> Offer | None:
    """Return the folds that make a trial the result, whatever the time budget says.

    That is the best trial that can be finished in time, or else the quickest. If a pilot trial has
    enough folds, the offer has none, and starting it just adds that trial to cv_results_.
    """
    usable = [trial for trial in history.trials if config.may_subsample or trial.size.is_whole]
    scored = [trial for trial in usable if trial.has_valid_score]
    if any(len(t.started) >= config.least_folds and t.row is not None for t in scored):
        return None  # a result is under way
    if not scored and any(len(row.started) == config.n_splits for row in history.rows):
        return None  # every fit has failed, and a row will show that
    # If regular trials failed too, the pilot's failures were not due to its small subsamples.
    failed = [trial for trial in usable if trial.failed] if history.rows else []
    ranked = sorted(scored or failed, key=_merit, reverse=True)
    offers = [_to_finish(trial, config) for trial in ranked] or [_first_offer(config)]
    if clock:
        offers = [_timed(offer, history, config, clock) for offer in offers]
    if clock and is_out_of_time:
        left = max(clock.deadline.left + clock.deadline.grace, 0)
        offers.sort(key=lambda offer: max(clock.duration(len(offer.folds), offer.seconds), left))
    fits_left = config.max_fits - history.n_started
    return next((offer for offer in offers if len(offer.folds) <= fits_left), None)


def _merit(trial: Trial) -> tuple[float, ...]:
    return *trial.size, len(trial.outcomes), trial.mean_score


def _to_finish(trial: Trial, config: SearchConfig) -> Offer:
    missing = [fold for fold in range(config.n_splits) if fold not in trial.started]
    n_needed = config.n_splits if trial.failed else config.least_folds
    folds = missing[: max(n_needed - len(trial.started), 0)]
    return Offer(trial.candidate, trial.size, folds, _REASON)


def _first_offer(config: SearchConfig) -> Offer:
    is_worth_cutting = config.may_subsample and config.fold_rows.train >= 2 * config.least_rows
    size = size_with(config.least_rows, config) if is_worth_cutting else WHOLE
    candidate, folds = (
        [*config.initial, *config.searched_defaults][0],
        list(range(config.least_folds)),
    )
    return Offer(candidate, size, folds, _REASON, is_exact=bool(config.initial))


def _timed(offer: Offer, history: HistoryView, config: SearchConfig, clock: Clock) -> Offer:
    """Add the time that each fit needs. Those that can be cut short share the time that is left."""
    if offer.folds and not offer.is_exact:
        offer = replace(offer, most_seconds=clock.deadline.left / clock.duration(len(offer.folds)))
    if not clock.costs.has_timings:
        return offer
    trial = history.find(offer.candidate, offer.size)
    n_rounds = (trial and trial.length) or config.lengths.shortest(offer.candidate)
    return replace(offer, seconds=clock.costs.timing(offer.candidate, offer.size).seconds(n_rounds))

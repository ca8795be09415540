"""One progress bar, or a few plain lines where a bar would not work."""

import sys
import time
import warnings
from typing import Any


def _open_bar(title: str) -> Any:
    in_notebook = "ipykernel" in sys.modules
    if not (in_notebook or (sys.stderr and sys.stderr.isatty())):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):  # without ipywidgets, a text bar does well
            from tqdm.auto import tqdm
    except ImportError:
        return None
    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left{postfix}"
    return tqdm(total=1.0, desc=title, bar_format=layout, smoothing=0, miniters=0)


class Progress:
    def __init__(self, title: str, unit: str, max_time: float | None) -> None:
        self._title, self._unit, self._max_time = title, unit, max_time
        self._start = time.monotonic()
        self._bar = _open_bar(title)
        self._first: tuple[float, float] | None = None
        self._tenths = 0
        self._status = ""

    def update(self, share: float, count: int, best: float | None) -> None:
        """Show that `share` of the budget is spent."""
        elapsed = time.monotonic() - self._start
        share = min(1.0, max(share, elapsed / self._max_time if self._max_time else 0))
        self._status = (
            f"{count:,} {self._unit}, best {'none yet' if best is None else f'{best:.6g}'}"
        )
        if self._bar is not None:
            self._bar.set_postfix_str(self._status, refresh=False)
            self._bar.update(max(0.0, share - self._bar.n))
            return
        # Measured from the first update, since a resumed run starts with work done.
        self._first = self._first or (elapsed, share)
        if self._tenths < int(10 * share) < 10 and share > self._first[1]:
            self._tenths = int(10 * share)
            left = (1 - share) * (elapsed - self._first[0]) / (share - self._first[1])
            self._print(f"{share:.0%}, {self._status}, {left:.0f} s left")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        elif self._status:
            self._print(f"ended, {self._status}, {time.monotonic() - self._start:.0f} s in all")

    def _print(self, line: str) -> None:
        print(f"{self._title}: {line}", file=sys.stderr, flush=True)

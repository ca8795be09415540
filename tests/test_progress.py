import io
import sys

import pytest
from helpers import ROWS, bowl, probe_search

from skmeta import minimize

RUNS = [
    lambda verbose: probe_search(n_iter=20, verbose=verbose).fit(ROWS).best_score_,
    lambda verbose: (
        minimize(
            bowl, [(-5, 5)] * 2, method="sca", max_evals=500, verbose=verbose, random_state=0
        ).fun
    ),
]


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("run", RUNS)
def test_silent_by_default_and_a_few_lines_in_a_log(run, capsys):
    run(0)
    assert tuple(capsys.readouterr()) == ("", "")
    best = run(1)
    out, log = capsys.readouterr()
    assert (out, "\r" in log) == ("", False)
    assert 3 <= len(log.splitlines()) <= 10
    assert "s left" in log
    assert f"best {best:.6g}" in log.splitlines()[-1]


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize("has_tqdm", [True, False])
def test_one_bar_in_a_terminal_if_tqdm_is_there(run, has_tqdm, monkeypatch):
    pytest.importorskip("tqdm")
    if not has_tqdm:
        monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    monkeypatch.setattr(sys, "stderr", Terminal())
    best = run(1)
    shown = sys.stderr.getvalue()
    assert f"best {best:.6g}" in shown
    assert (shown.count("\n") == 1 and "100%|" in shown) == has_tqdm

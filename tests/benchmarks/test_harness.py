"""The benchmarks' list of tasks, their saved results and their ablations."""

import runpy
import sys
from dataclasses import replace

import pytest
from helpers import DIABETES
from sklearn.ensemble import GradientBoostingRegressor

import skmeta
from examples.benchmarks import common
from examples.benchmarks.tuning import tables, tuners
from examples.benchmarks.tuning.tasks import TASKS
from skmeta import Integer, MetaheuristicSearchCV
from skmeta.search._search import Search


def test_no_task_uses_a_table_that_the_learned_settings_were_trained_on():
    used = {task.table for task in TASKS.values()}
    learning = tables.columns_by_source(tables.LEARNING.rstrip() + tables.LEARNING_LARGE)
    assert "plyr/baseball" in used and {"AER/HMDA", "mlmRev/star"} <= learning.keys()
    assert not used.intersection(learning)


def test_a_saved_result_is_not_reported_for_other_code(tmp_path, monkeypatch):
    def measure(name):
        calls.append(name)
        return {"call": len(calls)}

    def results():
        common.code_version.cache_clear()
        jobs = [{"name": "ours"}, {"name": "peer"}]
        rows = common.run_missing("x", measure, jobs, uses_skmeta=lambda job: job["name"] == "ours")
        return [row["call"] for row in rows]

    calls, source = [], tmp_path / "__init__.py"
    monkeypatch.setattr(common, "RESULTS", tmp_path / "results")
    monkeypatch.setattr(skmeta, "__file__", str(source))
    source.write_text("first")
    assert results() == results() == [1, 2]
    source.write_text("second")
    assert results() == [3, 2]


def test_turning_off_early_stopping_changes_only_how_far_a_curve_goes(monkeypatch):
    def curve_and_config(stops_early):
        model = GradientBoostingRegressor(learning_rate=1, max_depth=2, random_state=0)
        options = {"n_iter": 2, "cv": 2, "max_time": 600, "refit": False}
        search = MetaheuristicSearchCV(model, {"n_estimators": Integer(2, 150)}, **options)
        search._planner_settings = replace(search._planner_settings, stops_early=stops_early)
        search.fit(*DIABETES)
        loop = runs[-1][0]
        return loop.best.outcomes[loop.history.recorded[-2].fold].curve, loop.config

    runs, run = [], Search.run
    monkeypatch.setattr(Search, "run", lambda *args: runs.append(run(*args)) or runs[-1])
    (short, usual), (long, changed) = curve_and_config(True), curve_and_config(False)
    assert max(short.test) < max(long.test) == 150
    assert long.is_open and changed.lengths.by_branch == usual.lengths.by_branch


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("tuner", ["skmeta", "RandomizedSearchCV", "Optuna TPE, pruning"])
def test_a_live_run_beats_the_untuned_model(tuner):
    def loss(tuner, **options):
        return tuners.run("equal-fits/neighbours-college", tuner, {"fits": 60}, 0, options)["loss"]

    assert loss(tuner, **{"refit": False} if tuner == "skmeta" else {}) < loss("Untuned")


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
@pytest.mark.parametrize(
    ("command", "word"),
    [
        ("compare", "equal-time"),
        ("costs", "wide-machines"),
        ("record", "--hours"),
        ("replay", "--live"),
    ],
)
def test_each_command_explains_itself(command, word, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [command, "--help"])
    with pytest.raises(SystemExit):
        runpy.run_module(f"examples.benchmarks.tuning.{command}", run_name="__main__")
    assert word in capsys.readouterr().out

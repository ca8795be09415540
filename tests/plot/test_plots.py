import sys
import warnings

import numpy as np
import pytest
from helpers import DIABETES, ROWS, bowl, probe_search, ridge_search
from sklearn.linear_model import Ridge
from sklearn.pipeline import Pipeline
from sklearn.tree import DecisionTreeRegressor

from skmeta import Integer, Real, minimize, plot
from skmeta.problems import get_problem

plt = pytest.importorskip("matplotlib.pyplot")
MONEY = r"$\cost^$"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def search():
    branches = [
        {"a": Real(1e-4, 1, log=True), "anything": [MONEY, (1, 2), None]},
        {"b": Integer(0, 3), "act": [None, "raise"]},
    ]
    with warnings.catch_warnings(action="ignore"):
        return probe_search(branches, n_iter=20).fit(ROWS)


def drawn_texts(ax):
    ax.figure.canvas.draw()  # raises if a label is read as a formula
    return [text.get_text() for text in ax.figure.findobj(plt.Text)]


def test_convergence_counts_only_whole_rows(search):
    ax = plt.subplots()[1]
    assert plot.plot_convergence({"_" + MONEY: search}, search, ax=ax) is ax
    assert ax.lines[0].get_ydata()[-1] == search.best_score_
    whole = search.cv_results_["mean_test_score"][search.cv_results_["n_splits_evaluated"] == 3]
    assert set(ax.lines[0].get_ydata()) <= set(whole)
    assert {"_" + MONEY, "run 2"} <= set(drawn_texts(ax))


def test_convergence_of_results(search):
    result = minimize(bowl, [(-5, 5)] * 2, max_evals=500, random_state=0)
    ax = plot.plot_convergence([result, result])
    assert ax.lines[1].get_xydata()[-1].tolist() == [500, result.fun]
    assert ax.get_yscale() == "log"
    with pytest.raises(ValueError, match="not both"):
        plot.plot_convergence(result, search)


def test_importances(search):
    ax = plot.plot_importances(search)
    assert sum(bar.get_width() for bar in ax.patches) == pytest.approx(1)
    assert "anything" in drawn_texts(ax)


def test_slices(search):
    axes = plot.plot_slices(search)
    assert [ax.get_xlabel() for ax in axes] == ["a", "act", "anything", "b"]
    assert [ax.get_xscale() for ax in axes] == ["log", "linear", "linear", "linear"]
    assert {MONEY, "(1, 2)", "failed", "stopped", "best"} <= set(drawn_texts(axes[0]))
    ax = plt.subplots()[1]
    assert plot.plot_slices(search, ["b"], ax=ax)[0] is ax
    assert [panel.figure for panel in plot.plot_slices(search, ax=ax)] == [ax.figure] * 4
    with pytest.raises(ValueError, match="'anything'"):
        plot.plot_slices(search, ["anythin"])


def test_parallel_coordinates(search):
    ax = plot.plot_parallel_coordinates(search)
    assert len(ax.lines) == 20
    assert {MONEY, "absent"} <= set(drawn_texts(ax))


def test_search_history():
    problem = get_problem("branin")
    axes = plot.plot_search_history(problem, "sca", max_evals=100, random_state=0)
    assert len(axes[0].collections[-1].get_offsets()) == 100
    assert {"Trajectory", "Mean fitness", "Convergence"} <= set(drawn_texts(axes[0]))
    ax = plt.subplots()[1]
    assert plot.plot_search_history(problem, ax=ax, random_state=0) is ax
    assert np.isclose(problem(ax.lines[0].get_xydata()[0]), problem.f_min)
    with pytest.raises(ValueError, match="two variables"):
        plot.plot_search_history(get_problem("sphere"))


def test_a_missing_matplotlib_is_named(search, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        plot.plot_convergence(search)


def test_the_best_tradeoffs_are_the_rows_that_nothing_beats_in_both():
    search = probe_search({"a": [0.0, 0.1, 0.3, 0.6, 0.9]}, racing=False).fit(ROWS)
    assert list(plot.plot_tradeoff(search, "param_a").lines[0].get_xdata()) == [0.0, 0.1, 0.3]
    highest = plot.plot_tradeoff(search, "param_a", highest=True)
    assert list(highest.lines[0].get_xdata()) == [0.9, 0.6, 0.3]
    with pytest.raises(ValueError, match="param_a"):
        plot.plot_tradeoff(search, "a")


def test_slices_leave_out_an_untried_learner_and_keep_log_ranges_with_a_zero():
    space = [
        {"model": [Ridge()], "model__alpha": [0.0, 0.001, 0.01, 0.1, 1.0, 10.0]},
        {"model": [DecisionTreeRegressor()], "model__max_depth": [1, 2, 3]},
    ]
    first = [{"model__alpha": alpha} for alpha in (0.0, 0.01, 10.0)]
    search = ridge_search(space, Pipeline([("model", Ridge())]), n_iter=3, initial_params=first)
    scales = {ax.get_xlabel(): ax.get_xscale() for ax in plot.plot_slices(search.fit(*DIABETES))}
    assert scales == {"model": "linear", "model__alpha": "symlog"}

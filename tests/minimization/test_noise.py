import time

import numpy as np
import pytest

from skmeta import minimize

BOX = [(-5, 5)] * 4


def true_value(x):
    return (x - 1.5) @ (x - 1.5)


def noisy(seed, deviation=1.0, calls=None):
    rng = np.random.default_rng(seed)

    def fun(x):
        value = true_value(x) + deviation * rng.standard_normal()
        if calls is not None:
            calls.append((x.copy(), value))
        return value

    return fun


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("deviation", "reached"), [(1, 0.25), (1e-4, 1e-4)])
def test_the_result_is_a_mean_of_fresh_values_at_a_good_point(seed, deviation, reached):
    calls = []
    result = minimize(noisy(seed, deviation, calls), BOX, max_evals=5_000, random_state=seed)
    assert result.nfev == len(calls) == 5_000 and result.success
    assert true_value(result.x) < reached
    assert abs(result.fun - true_value(result.x)) < 4 * result.fun_error < deviation / 2
    count = int(result.message.partition("the mean of ")[2].split()[0])
    points, values = zip(*calls[-count:], strict=True)
    assert (np.array(points) == result.x).all() and result.fun == pytest.approx(np.mean(values))
    assert result.history["fun"].min() == result.history["fun"][-1] == result.fun


def test_each_method_reports_a_mean(method):
    result = minimize(noisy(0), BOX, method=method, max_evals=1_500, random_state=0)
    assert abs(result.fun - true_value(result.x)) < 4 * result.fun_error


def test_constraints_integers_and_open_bounds():
    options = {"max_evals": 3_000, "random_state": 0}
    limit = {"type": "ineq", "fun": lambda x: 1 - x[0]}
    result = minimize(noisy(0), BOX, constraints=limit, integrality=[0, 1, 0, 0], **options)
    assert result.success and result.x[0] <= 1 and result.x[1] in (1, 2)
    assert true_value(result.x) < 1.2
    assert true_value(minimize(noisy(0), x0=[1, 4, 2, 3], **options).x) < 0.5


def test_luck_does_not_reach_a_target():
    result = minimize(noisy(0), BOX, target=-1, max_evals=2_000, random_state=0)
    assert not result.success and result.fun > -1


def test_a_run_that_is_stopped_says_that_its_value_may_be_luck():
    result = minimize(noisy(0), BOX, callback=lambda state: state.nit > 9, random_state=0)
    assert "may be luck" in result.message and np.isnan(result.fun_error)


def test_rounding_and_failures_are_not_noise():
    rng = np.random.default_rng(0)
    for fun in (
        lambda x: true_value(x) * (1 + 1e-15 * rng.random()),
        lambda x: true_value(x) if rng.random() < 0.7 else np.nan,
    ):
        assert "fun_error" not in minimize(fun, BOX, max_evals=1_000, random_state=0)


@pytest.mark.filterwarnings("ignore:Results vary")
def test_a_resume_gives_the_same_result(tmp_path):
    first, again = (
        minimize(noisy(seed), BOX, max_evals=600, checkpoint=tmp_path / "j") for seed in (0, 1)
    )
    assert (first.fun, first.fun_error) == (again.fun, again.fun_error)


def test_time_is_kept_for_the_mean(sleepers_clock):
    fun = noisy(0)
    result = minimize(lambda x: time.sleep(0.01) or fun(x), BOX, max_time=20, random_state=0)
    assert sleepers_clock.now - 1 <= 20.01 and result.fun_error < 0.3

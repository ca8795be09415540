"""Each equation of the papers, on a case worked by hand."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skmeta.optimizers import (
    ANTBM,
    FSSA,
    SFS,
    FractalSearch,
    _ant_bm,
    _fractal_search,
    _fssa,
    _operators,
    _sca,
    _sfs,
    _sfs_de,
)

P, BEST = np.array([[1.0, 4.0]]), np.array([3.0, 2.0])
R, T = np.array([[2.0, 0.0]]), np.array([[5.0, 5.0]])


def test_sfs_walks():
    assert_allclose(_sfs.walk_spread(P, BEST, 2), [[math.log(2), math.log(2)]])
    assert_array_equal(_sfs.walk_spread(P, BEST, 1), [[0, 0]])
    assert_allclose(_sfs.first_walk_centre(P, BEST, 0.5, 2.0), [[2.5, -5]])


def test_sfs_updates():
    assert_allclose(_sfs.staying_chance(np.array([7, 1, 9, 3])), [0.5, 1, 0.25, 0.75])
    assert_allclose(_sfs.mix_components(P, R, T, 0.5), [[0, -0.5]])
    assert_allclose(_sfs.shift_positions(P, T, R, BEST, 0.5, np.array(0.2)), [[0, 2.5]])
    assert_allclose(_sfs.shift_positions(P, T, R, BEST, 0.5, np.array(0.8)), [[2.5, 6.5]])


def test_sfs_keeps_the_best_of_a_parent_and_its_children():
    sfs = SFS(4, n_diffusions=3).start([(-9, 9)] * 2, random_state=0)
    parents = sfs.ask()
    sfs.tell([5, 5, 5, 5])
    children = sfs.ask()
    sfs.tell([4, 1, 3, 6, 7, 8, 9, 9, 2, 0, 4, 4])
    assert_array_equal(sfs._points, [children[1], parents[1], children[8], children[9]])


def test_shade_mutation_and_memory():
    assert_allclose(_sfs_de.current_to_pbest(P, BEST, R, T, 0.5), [[0.5, 0.5]])
    weights = _operators.gain_weights(np.array([5.0, 5.0]), np.array([4.0, 2.0]))
    assert_allclose(weights, [0.25, 0.75])
    assert_allclose(_operators.lehmer_mean(np.array([0.4, 0.8]), weights), 0.52 / 0.7)


def test_shade_draws():
    rng, cauchy = np.random.default_rng(0), stats.cauchy(0.2, 0.1)
    scales = _sfs_de.draw_scales(rng, np.full(50_000, 0.2))
    assert scales.min() > 0
    assert_allclose(np.mean(scales == 1), cauchy.sf(1) / cauchy.sf(0), atol=0.005)
    assert_allclose(np.mean(scales > 0.2), 0.5 / cauchy.sf(0), atol=0.01)
    rates = _sfs_de.draw_rates(rng, np.full(50_000, 0.9))
    assert_allclose(np.mean(rates == 1), stats.norm.sf(1), atol=0.01)


def test_fssa_moves():
    assert_allclose(_fssa.follow(P, BEST, 1.5), [[4, 1]])
    assert_allclose(_fssa.comprehensible_range(P, BEST), [[2, 2]])
    assert_allclose(_fssa.rush(P, np.array([2, 2]), np.array([-1, 0.5])), [[-1, 5]])
    assert_array_equal(_fssa.rush_times(5), [4, 3, 3, 2, 1])
    assert_allclose(_fssa.relocate(P, BEST, -0.5), [[0, 5]])


def test_a_fish_on_its_own_turn_follows_rushes_and_relocates():
    fssa = FSSA(3, one_by_one=True).start([(-99, 99)], x0=[[4], [0], [8]], random_state=0)
    fssa.ask()
    fssa.tell([2, 1, 3])

    def move(value):
        place = fssa.ask().item()
        fssa.tell([value])
        return place

    # The first fish fails to follow, and rushes twice within its range of 4, gaining once.
    follow, first, second = move(9), move(0), move(9)
    assert abs(follow) <= 4 and abs(first - 4) <= 4 and abs(second - first) <= 4
    # That made it the best, so the second fish, which led until now, follows its new place.
    assert 0 <= move(9) / first <= 2
    # Its range was set to 0 before the round. After its three rushes, it relocates, gain or not.
    assert [move(9), move(9), move(9)] == [0, 0, 0]
    assert 0 < abs(move(9)) <= 4


def test_sca_moves():
    assert _sca.amplitude(2, 125, 500) == 1.5
    angles, coins = np.array([[np.pi / 6, np.pi]]), np.array([[0.2, 0.7]])
    assert_allclose(_sca.oscillate(P, BEST, 2, angles, 0.5, coins), [[1.5, -2]], rtol=1e-6)


def test_ant_bm_mapping_gives_each_region_its_share():
    u = (np.arange(8000)[:, None] + 0.5) / 8000
    x = _ant_bm.biased_mapping(u, *np.array([[4.0], [2.0], [0.0], [10.0]]))
    # The margins, of lengths 2 and 4, share r / D = 0.2; each region is uniform.
    counts = np.histogram(x, np.arange(11))[0] / 8000
    assert_allclose(counts, [1 / 30] * 2 + [0.2] * 4 + [1 / 30] * 4, atol=1e-3)


def test_ant_bm_radius():
    assert_allclose(
        _ant_bm.adjust_radius(np.array([1.0, 7, 10]), np.zeros(3), np.full(3, 10)), [1, 3, 5]
    )


@pytest.mark.parametrize(("centre", "last_radius"), [(1, 2.2e-16), (1e-30, 1.8e-46), (0, 1e-320)])
def test_an_ant_bm_round_ends_at_the_spacing_of_its_centre(centre, last_radius):
    ant = ANTBM().start([(centre - 1, centre + 1)], x0=[centre], max_evals=10**6)
    assert ant._n_levels == pytest.approx(-math.log(last_radius, 1.5), abs=1)


def test_fractal_search_walks():
    pull, z = np.array([1.0, -1.0]), np.array([1.0, -2.0])
    assert_allclose(_fractal_search.printed_walk(P, -BEST, pull, 0.5, z), [[2, 5]])
    assert_allclose(_fractal_search.pseudocode_walk(P, -BEST, pull, 0.5, z), [[-1.5, -3]])


@pytest.mark.parametrize("reading", ["mixed", "equations", "pseudocode"])
def test_only_the_pseudocode_draws_the_number_of_children(reading):
    search = FractalSearch(reading=reading).start([(0, 1)], random_state=0)
    search.tell(search.ask().ravel())
    assert (len(search.ask()) == 50) == (reading != "pseudocode")


def test_fractal_search_energy():
    merits = _fractal_search.merit(np.array([-3.0, 8.0, 0.0]))
    assert_array_equal(merits, [3, 1, 2])
    shares = _fractal_search.share_in_families(np.array([10, 7]), np.array([0, 1, 0]), merits)
    assert_allclose(shares, [6, 7, 4])
    assert_allclose(_fractal_search.newcomers_per_survivor(100, 10), 2)
    energies = np.exp([4.0, 2.0]) - math.e
    assert_allclose(
        _fractal_search.flight_lengths(energies, 2, np.array([False, True])), [1 / 4, 1 / 8]
    )


def test_levy_steps_have_a_tail_of_index_one_and_a_half():
    steps = np.abs(_fractal_search.levy_steps(np.random.default_rng(0), (400_000,)))
    assert_allclose(np.mean(steps > 5) / np.mean(steps > 20), 8, rtol=0.1)


def test_bound_repairs():
    points, box = np.array([[-4.0, 0.5, 7.0]]), (np.zeros(3), np.ones(3))
    assert_allclose(
        _operators.halve_to_bounds(points, np.full((1, 3), 0.4), *box), [[0.2, 0.5, 0.7]]
    )
    redrawn = _operators.redraw_outside(np.random.default_rng(0), points, *box)
    assert redrawn[0, 1] == 0.5
    assert ((redrawn > 0) & (redrawn < 1)).all()


@given(st.integers(2, 30), st.integers(0, 99))
def test_other_indices_differ_and_crossover_takes_something(n, seed):
    rng = np.random.default_rng(seed)
    others = _operators.pick_other(rng, n, np.arange(n))
    assert ((others != np.arange(n)) & (others >= 0) & (others < n)).all()
    assert (_operators.crossover_mask(rng, np.zeros(n), 5).sum(axis=1) == 1).all()

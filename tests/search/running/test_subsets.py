import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from skmeta.search.running._subsets import in_row_order, shrink

ROWS = np.arange(6_000)
FOLD = ROWS[:4_500], ROWS[4_500:]


@given(st.integers(0, 99), st.sampled_from([1 / 9, 1 / 3]))
def test_classes_keep_their_shares_and_rare_ones_stay(seed, share):
    labels = np.random.default_rng(seed).choice(list("abc"), len(ROWS), p=[0.7, 0.297, 0.003])
    train, test = shrink(FOLD, share, labels.astype(object), None, False)
    assert set(train) < set(FOLD[0])
    assert set(test) <= set(FOLD[1])
    assert abs((labels[train] == "a").sum() - share * (labels[FOLD[0]] == "a").sum()) <= 1
    assert (labels[train] == "c").sum() >= min(5, (labels[FOLD[0]] == "c").sum())


def test_many_groups_stay_whole_and_few_are_all_drawn_from():
    train, _ = shrink(FOLD, 1 / 9, None, ROWS // 10, False)
    assert set(np.unique(train // 10, return_counts=True)[1]) == {10}
    assert len(train) == 500
    train, _ = shrink(FOLD, 1 / 9, None, ROWS // 500, False)
    assert (len(train), len(set(train // 500))) == (500, 9)


def test_in_time_order_the_rows_nearest_the_split_are_kept():
    assert in_row_order([FOLD])
    assert not in_row_order([FOLD, FOLD[::-1]])
    train, test = shrink(FOLD, 1 / 9, None, None, True)
    np.testing.assert_array_equal(np.r_[train, test], ROWS[4_000:5_500])


def test_folds_may_be_masks():
    train, _ = shrink((ROWS < 4_500, ROWS >= 4_500), 1 / 3, None, None, False)
    assert (len(train), train.max() < 4_500) == (1_500, True)

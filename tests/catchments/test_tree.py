import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regional._errors import InputError
from regional.catchments._tree import DrainageTree


@given(st.integers(1, 30), st.integers(0, 1000))
def test_passes_down_the_tree_agree_with_walking_from_each_unit(count, seed):
    random = np.random.default_rng(seed)
    label = random.permutation(count)
    downstream = np.empty(count, np.int64)
    downstream[label] = np.append(label, -1)[random.integers(np.arange(count) + 1, count + 1)]
    values = random.normal(size=count)
    within = np.zeros((count, count), bool)
    for start in range(count):
        unit = start
        while unit != -1:
            within[unit, start], unit = True, downstream[unit]
    tree = DrainageTree(downstream, np.ones(count))
    np.testing.assert_array_equal(tree.contains(np.arange(count)[:, None], np.arange(count)), within)
    assert all(sorted(tree.members(unit)) == list(np.flatnonzero(within[unit])) for unit in range(count))
    np.testing.assert_allclose(tree.accumulate(values), within @ values)
    np.testing.assert_array_equal(tree.maximum(values), np.where(within, values, -np.inf).max(axis=1))


def test_a_loop_is_named():
    with pytest.raises(InputError, match="units 1, 2 drain into each other"):
        DrainageTree(np.array([1, 2, 1]), np.ones(3))

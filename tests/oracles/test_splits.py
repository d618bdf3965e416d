"""The oracle is itself checked against counting theorems and linear programming."""

from itertools import product
from math import comb

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.oracles.splits import QUADRANT, all_splits, best_split, same_partition, split_ssr


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_points_in_general_position_give_covers_count(dim):
    z = np.random.default_rng(dim).normal(size=(17, dim))
    assert len(all_splits(z)) == 2 * sum(comb(16, k) for k in range(dim + 1))


@pytest.mark.parametrize(
    ("levels", "dim", "count"), [(2, 2, 14), (2, 3, 104), (3, 2, 58), (4, 2, 174)]
)
def test_lattices_give_the_known_numbers_of_threshold_functions(levels, dim, count):
    z = np.array(list(product(range(levels), repeat=dim)))
    assert len(all_splits(z)) == count
    assert len(all_splits(np.vstack([z, z[::2]]) / 4 + 1e8)) == count


@pytest.mark.parametrize("flat", [False, True])
def test_splits_are_the_labellings_that_a_linear_programme_separates(flat):
    z = np.random.default_rng(0).integers(0, 3, size=(7, 3))
    if flat:
        z[:, 2] = z[:, 0] - z[:, 1]
    points = np.column_stack([z, np.ones(7)])

    def separable(labels):
        signed = np.where(labels, -1, 1)[:, None] * points
        return linprog(np.zeros(4), signed, -np.ones(7), bounds=(None, None)).success

    expected = set(filter(separable, product([False, True], repeat=7)))
    assert set(map(tuple, all_splits(z))) == expected


@pytest.mark.parametrize(("n_boundaries", "n_fixed"), list(product([1, 2], [0, 1])))
def test_best_split_equals_a_loop_over_lstsq(n_boundaries, n_fixed):
    rng = np.random.default_rng(1)
    y, fixed = rng.normal(size=14), rng.normal(size=(14, n_fixed))
    x = np.column_stack([np.ones(14), rng.integers(0, 2, 14)])
    zs = [rng.integers(0, 3, size=(14, 2)), rng.integers(0, 5, size=14)][:n_boundaries]
    least = np.inf
    for sides in product(*(all_splits(z).astype(int) for z in zs)):
        labels = sides[0] if n_boundaries == 1 else QUADRANT[sides]
        masks = [labels == k for k in range(2 * n_boundaries)]
        if min(map(sum, masks)) >= 2:
            design = np.hstack([x * mask[:, None] for mask in masks] + [fixed])
            least = min(least, np.sum((y - design @ np.linalg.lstsq(design, y)[0]) ** 2))
    ssr, labels = best_split(y, x, zs, 2, fixed)
    assert ssr == pytest.approx(least, rel=1e-10)
    assert split_ssr(y, x, labels, fixed) == pytest.approx(least, rel=1e-10)


def test_same_partition_ignores_the_names_of_the_groups():
    assert same_partition([0, 0, 1, 2], [3, 3, 0, 1])
    assert not same_partition([0, 0, 1, 2], [0, 0, 1, 1])

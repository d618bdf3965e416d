"""Every split that hyperplanes can make, and the best of them, by brute force (tens of rows).

The geometry is exact for the floats as stored. Tenths and thirds are not stored exactly, so build
lattices from integers or halves. Give `best_split` the clean data when a test rescales or offsets.
"""

from fractions import Fraction
from itertools import combinations, product
from math import lcm

import numpy as np

QUADRANT = np.array([[2, 1], [3, 0]])  # [above the first, above the second] -> regime
BATCH = 4096


def all_splits(z):
    """All distinct labellings ``z @ gamma > c`` with no row on the hyperplane: (splits, rows) bool.

    Both orientations are there, and so are the two with an empty side.
    """
    z = np.asarray(z, dtype=float).reshape(len(z), -1)
    distinct, inverse = np.unique(z, axis=0, return_inverse=True)
    columns = [_as_integers(column) for column in distinct.T] + [[1] * len(distinct)]
    return _cells(np.array(columns, dtype=object).T)[:, inverse.ravel()]


def best_split(y, x, zs, min_rows, fixed=None):
    """The least SSR and its labels, for a list of one or two z arrays. ``x`` holds the constant.

    Every regime has at least ``min_rows`` rows. Labels are 0 and 1, or 0 to 3 by `QUADRANT`, in an
    arbitrary orientation: compare them by `same_partition`. Returns (inf, None) if no split fits.
    """
    zs = [zs] if isinstance(zs, np.ndarray) else zs
    sides = [splits[splits[:, 0]].astype(np.int8) for splits in map(all_splits, zs)]
    if len(sides) == 1:
        labels = sides[0]
    else:
        labels = QUADRANT.astype(np.int8)[sides[0][:, None], sides[1][None]].reshape(-1, len(y))
    members = labels[:, None, :] == np.arange(2 * len(zs))[:, None]
    allowed = members.sum(axis=2).min(axis=1) >= min_rows
    if not allowed.any():
        return np.inf, None
    ssr = _ssr_of_members(y, x, members[allowed], fixed)
    return float(ssr.min()), labels[allowed][ssr.argmin()].astype(int)


def split_ssr(y, x, labels, fixed=None):
    """The SSR of one labelling."""
    members = np.asarray(labels) == np.unique(labels)[:, None]
    return float(_ssr_of_members(y, x, members[None], fixed)[0])


def same_partition(first, second):
    """Whether two labellings group the rows alike, whatever the groups are called."""
    first, second = np.asarray(first), np.asarray(second)
    return np.array_equal(first[:, None] == first, second[:, None] == second)


def _as_integers(column):
    fractions = [Fraction(value) for value in column]
    scale = lcm(*(value.denominator for value in fractions))
    return [int(value * scale) for value in fractions]


def _cells(points):
    """The sign patterns of ``points @ w`` without a zero, for integer points.

    Each pattern's cone of w has an edge, at right angles to rank - 1 of the points. The edge fixes
    the sign of every point off its plane; tilting it gives those on the plane any of their own
    patterns.
    """
    points = points[:, _independent_columns(points)]
    count, rank = points.shape
    if count == rank:
        return np.array(list(product([False, True], repeat=count)))
    bases = points[np.array(list(combinations(range(count), rank - 1)), dtype=int)]
    minors = [(-1) ** j * _determinants(np.delete(bases, j, axis=2)) for j in range(rank)]
    signs = np.sign(np.stack(minors, axis=1) @ points.T).astype(np.int8)
    signs = signs[signs.any(axis=1)]

    simple = (signs == 0).sum(axis=1) == rank - 1  # independent, so any pattern will do
    found = []
    for pattern in product([False, True], repeat=rank - 1):
        labels = signs[simple] > 0
        labels[signs[simple] == 0] = np.tile(pattern, simple.sum())
        found.append(labels)
    for plane in np.unique(signs[~simple], axis=0):
        patterns = _cells(points[plane == 0])
        labels = np.tile(plane > 0, (len(patterns), 1))
        labels[:, plane == 0] = patterns
        found.append(labels)
    labels = np.concatenate(found)
    return _unique_rows(np.concatenate([labels, ~labels]))[0]


def _independent_columns(points):
    """A column basis, by elimination in integers."""
    rest, kept = points, []
    for j in range(points.shape[1]):
        nonzero = np.flatnonzero(rest[:, j])
        if len(nonzero):
            pivot = rest[nonzero[0]]
            rest = rest * pivot[j] - np.outer(rest[:, j], pivot)
            kept.append(j)
    return kept


def _determinants(matrices):
    size = matrices.shape[1]
    if size == 0:
        return np.ones(len(matrices), dtype=object)
    return sum(
        (-1) ** j * matrices[:, 0, j] * _determinants(np.delete(matrices[:, 1:], j, axis=2))
        for j in range(size)
    )


def _unique_rows(flags):
    packed = np.ascontiguousarray(np.packbits(flags, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return flags[first], inverse


def _ssr_of_members(y, x, members, fixed):
    """SSRs for a (splits, regimes, rows) array that says which rows each regime holds."""
    y = np.asarray(y, dtype=float)
    x = np.asarray(x, dtype=float).reshape(len(y), -1)
    if fixed is None or np.size(fixed) == 0:
        # Regimes are then separate regressions, and many splits share one.
        masks, inverse = _unique_rows(members.reshape(-1, len(y)))
        ssr = [_ssr(part[:, :, None] * x, part * y) for part in _batches(masks)]
        return np.concatenate(ssr)[inverse].reshape(len(members), -1).sum(axis=1)
    fixed = np.asarray(fixed, dtype=float).reshape(len(y), -1)
    ssr = []
    for part in _batches(members):
        blocks = [part[:, k, :, None] * x for k in range(part.shape[1])]
        blocks.append(np.broadcast_to(fixed, (len(part), *fixed.shape)))
        ssr.append(_ssr(np.concatenate(blocks, axis=2), np.tile(y, (len(part), 1))))
    return np.concatenate(ssr)


def _batches(array):
    return (array[start : start + BATCH] for start in range(0, len(array), BATCH))


def _ssr(designs, responses):
    norms = np.linalg.norm(designs, axis=1, keepdims=True)
    u, s, _ = np.linalg.svd(designs / np.where(norms > 0, norms, 1), full_matrices=False)
    scores = np.einsum("bnk,bn->bk", u, responses) * (s > 1e-12)
    return np.square(responses - np.einsum("bnk,bk->bn", u, scores)).sum(axis=1)

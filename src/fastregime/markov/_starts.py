"""Starting values, as rows of the kernel's vector in standard units.

There the linear model has coefficients 0 and variance 1, so one recipe suits all data.
"""

import numpy as np

from .._core.typing import Array
from ._standard import Standard

BY_RULE = 3  # starts that are not random


def default_count(standard: Standard) -> int:
    """Of random starts. Local optima come with regimes, switching terms and short samples."""
    layout = standard.layout
    per_regime = sum(layout.switching) + layout.switching_variance + layout.covariates
    multiple = 6 if standard.sample.nobs <= 2000 else 3
    return multiple * min((3 + min(per_regime, 6)) * (layout.k - 1) ** 2, 50)


def draw_starts(
    standard: Standard, count: int, rng: np.random.Generator, scale: float = 1
) -> Array:
    """`BY_RULE` starts, and then this many random ones.

    Row 0 spreads the regimes evenly about the linear model. Rows 1 and 2 put a rare regime far
    out in either tail. In a third of the random starts, too, the last regime is rare and unusual.
    """
    layout, width, count = standard.layout, standard.width, BY_RULE + count
    k, order = layout.k, standard.sample.lead
    switches = np.array(layout.switching, dtype=float)
    y = standard.data[-1]
    phi, innovation = _autoregression(y, standard.sample.used, order)

    size, memory, persistence = rng.random((3, count, 1, 1))
    noise = rng.standard_normal((count, k, len(switches) + 1 + k))
    even = np.linspace(-1, 1, k)
    ruled, rare = slice(BY_RULE), slice(BY_RULE, None, 3)
    size[ruled], memory[ruled], persistence[ruled], noise[ruled] = 0.5, 1, 0.775, 0
    first = standard.columns[0] if standard.level_switches else np.append(switches, 1).argmax()
    noise[0, :, first] = noise[0, :, len(switches)] = even
    noise[1:BY_RULE, :-1, first] = np.linspace(-1, 1, k + 1)[1:-1]
    noise[BY_RULE:] -= noise[BY_RULE:].mean(axis=1, keepdims=True)
    noise[1:BY_RULE, -1, first] = np.array([-3, 3]) * np.sqrt(max(switches.sum(), 1))
    noise[rare, :-1] *= 0.5 * (k > 2)
    noise[rare, -1, :-k] *= 2.5

    # Persistence can come from the lags or from the regimes: start some with weakened lags.
    memory = np.minimum(2 * memory, 1)
    variance = innovation + (1 - memory) ** 2 * (1 - innovation)
    spread = scale * (0.3 + 1.2 * size) / np.sqrt(max(switches.sum(), 1))
    coef = noise[:, :, : len(switches)] * switches * spread
    coef[:, :, :width] *= np.sqrt(variance)
    coef[:, :, width:] = memory * phi + 0.5 * np.sqrt(variance) * coef[:, :, width:]
    logs = np.log(0.6 * variance[:, 0]) + layout.switching_variance * noise[:, :, len(switches)]

    logits = 0.5 * noise[:, :, -k:] + (6 * persistence - 2) * np.eye(k)
    logits[rare] = noise[rare, :, -k:] + 2 * persistence[rare] * np.eye(k)
    logits[rare, :, -1] -= 1.5 + 3 * size[rare, 0]
    logits[1:BY_RULE, :-1, -1], logits[1:BY_RULE, -1] = -1, 0
    # With covariates, as near to constant transitions as they can come.
    weights = np.ones(1) if standard.z is None else standard.z.mean(axis=1)
    coefs = np.empty((count, layout.n_coefs))
    coefs[:, layout.index] = coef
    logits = (logits[..., None] * weights).reshape(count, -1)
    return np.hstack([logits, coefs, logs[:, : layout.n_variances]])


def _autoregression(y: Array, used: Array, order: int) -> tuple[Array, float]:
    """The least-squares coefficients and residual variance."""
    if not order:
        return np.empty(0), 1.0
    lags = np.array([y[order - lag : len(y) - lag] for lag in range(order + 1)]) * used[order:]
    gram = lags @ lags.T / used.sum()
    phi = np.linalg.solve(gram[1:, 1:] + 1e-12 * np.eye(order), gram[0, 1:])
    return phi, max(float(gram[0, 0] - phi @ gram[0, 1:]), 1e-10)

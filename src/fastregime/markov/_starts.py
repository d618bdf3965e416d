"""Starting values, as rows of the kernel's vector in standard units.

There the linear model has coefficients 0 and variance 1, so one recipe suits all data.
"""

import numpy as np

from .._core.typing import Array
from ._standard import Standard


def default_count(standard: Standard) -> int:
    """More regimes and more switching coefficients bring more local optima."""
    layout = standard.layout
    per_regime = sum(layout.switching) + layout.switching_variance + layout.covariates
    return min((12 + 4 * min(per_regime, 6)) * (layout.k - 1) ** 2, 240)


def draw_starts(
    standard: Standard, count: int, rng: np.random.Generator, scale: float = 1
) -> Array:
    """Row 0 spreads the regimes evenly about the linear model; the others are random."""
    layout, width = standard.layout, standard.width
    k, order = layout.k, standard.sample.lead
    switches = np.array(layout.switching, dtype=float)
    y = standard.data[-1]
    phi, innovation = _autoregression(y, standard.sample.used, order)

    size, memory, persistence = rng.random((3, count, 1, 1))
    noise = rng.standard_normal((count, k, len(switches) + 1 + k))
    even = np.linspace(-1, 1, k)
    size[0], memory[0], persistence[0], noise[0] = 0.5, 1, 0.7, 0
    first = switches.argmax() if switches.any() and not standard.level_switches else None
    noise[0, :, standard.columns[0] if standard.level_switches else first or 0] = even
    noise[0, :, len(switches)] = even
    noise -= noise.mean(axis=1, keepdims=True)

    # Persistence can come from the lags or from the regimes: start some with weakened lags.
    memory = np.minimum(2 * memory, 1)
    variance = innovation + (1 - memory) ** 2 * (1 - innovation)
    spread = scale * (0.3 + 1.2 * size) / np.sqrt(max(switches.sum(), 1))
    coef = noise[:, :, : len(switches)] * switches * spread
    coef[:, :, :width] *= np.sqrt(variance)
    coef[:, :, width:] = memory * phi + 0.5 * np.sqrt(variance) * coef[:, :, width:]
    logs = np.log(0.6 * variance[:, 0]) + layout.switching_variance * noise[:, :, len(switches)]

    logits = 0.5 * noise[:, :, -k:] + (4.5 * persistence - 0.5) * np.eye(k)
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

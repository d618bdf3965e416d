"""Lee, Liao, Seo and Shin (2021), section 6: the estimator, the bootstrap test and large models.

The paper shows its first two experiments as figures; the numbers beside ours are those that its
authors stored with their code (github.com/yshin12/fadtwo, results/table1.txt and table2.txt).
"""

import argparse
import warnings
from typing import Any

import common
import numpy as np

import fastregime as fr

TRIM = 0.05
COEFFICIENTS = ("beta1", "beta2", "delta1", "delta2")
# RMSE and coverage of the four coefficients, then the share of rows in the right regime.
BASELINE = {
    "oracle": ([0.0427, 0.0383, 0.0749, 0.0675], [0.948, 0.948, 0.962, 0.960], None),
    "observed": ([0.0430, 0.0384, 0.0759, 0.0682], [0.943, 0.941, 0.956, 0.955], 0.9930),
    "selected": ([0.0431, 0.0385, 0.0759, 0.0682], [0.942, 0.942, 0.956, 0.955], 0.9927),
    "estimated": ([0.0435, 0.0390, 0.0796, 0.0700], [0.945, 0.943, 0.954, 0.960], 0.9799),
}
# By N: RMSE of delta1 and of the threshold, then the share of rows in the right regime.
PANELS = {
    100: (0.1015, 0.0804, 0.9741),
    200: (0.0966, 0.0630, 0.9821),
    400: (0.0880, 0.0500, 0.9870),
    1600: (0.0851, 0.0391, 0.9933),
}
SIZES = {"estimated factor": 3.8, "known factor": 4.3, "known factors": 7.5}  # at 5%, per cent
# The paper has 499. With 39, a p-value of exactly 5% is still possible, but not one of 1%.
DRAWS = {"estimated factor": 39, "known factor": 499, "known factors": 39}
SCHEMES = ("null", "estimate")
ALTERNATIVE = 0.5  # how far the false null lies from the truth, in each restricted element
# (T, regressors, index variables). The paper's d_g counts the constant too.
SMALL = [(200, 1, 1), (500, 1, 1), (200, 4, 1), (200, 1, 2), (200, 1, 3), (200, 1, 4)]
LARGE = [(500, 6, 5), (500, 10, 9), (1000, 6, 5), (1000, 6, 9)]


def fit(data: Any, z: Any) -> Any:
    with warnings.catch_warnings():  # the first principal component need not matter most
        warnings.simplefilter("ignore", fr.NormalizationWarning)
        return fr.ThresholdRegression(data.y, data.x, z=z, trim=TRIM).fit()


def least_squares(data: Any, regimes: np.ndarray) -> dict[str, Any]:
    """Errors and coverage of (beta, delta). An estimated factor's sign can swap the regimes."""
    agreement = np.mean(regimes == data.regimes)
    upper = regimes if agreement >= 0.5 else 1 - regimes
    x = np.column_stack([np.ones(len(upper)), data.x])
    design = np.hstack([x, x * upper[:, None]])
    coef, (ssr,) = np.linalg.lstsq(design, data.y)[:2]
    variances = ssr / (len(x) - len(coef)) * np.linalg.inv(design.T @ design).diagonal()
    error = coef - np.append(data.coef[0], data.coef[1] - data.coef[0])
    covered = np.abs(error) <= 1.96 * np.sqrt(variances)
    return {"error": error, "covered": covered, "right": max(agreement, 1 - agreement), "ssr": ssr}


def baseline(rng: np.random.Generator) -> dict[str, Any]:
    data = fr.simulate.two_regime(200, n_series=200, rng=rng)
    model = fr.ThresholdRegression(data.y, data.x, z=data.z, trim=TRIM)
    fits = {
        "observed": fit(data, data.z[:, :2]),
        "selected": model.select_factors(0.25 * np.log(200) / 200),  # the true error variance
        "estimated": fit(data, fr.FactorModel(data.panel, standardize=False).fit(3)),
    }
    regimes = {"oracle": data.regimes} | {name: one.regimes for name, one in fits.items()}
    return {
        f"{scenario} {name}": value
        for scenario, labels in regimes.items()
        for name, value in least_squares(data, labels).items()
    } | {
        "weight": fits["observed"].gamma[1] - data.gamma[1],
        "threshold": fits["observed"].threshold - data.threshold,
        "choice": fits["selected"].selected == ["z1", "z2"],
        "proved": all(one.optimal for one in fits.values()),
    }


def figure_4(args: argparse.Namespace) -> None:
    draws = common.replicate(baseline, args, "figure 4")
    rows = [
        [
            scenario,
            name,
            common.rmse(draws[f"{scenario} error"][:, j]),
            rmses[j],
            common.mean(draws[f"{scenario} covered"][:, j]),
            coverages[j],
        ]
        for scenario, (rmses, coverages, _) in BASELINE.items()
        for j, name in enumerate(COEFFICIENTS)
    ]
    header = ["index", "coefficient", "RMSE", "authors", "coverage", "authors"]
    common.table("Figure 4: coefficients", header, rows, digits=4)
    rows = [
        [f"rows in the right regime, {scenario}", common.mean(draws[f"{scenario} right"]), right]
        for scenario, (_, _, right) in BASELINE.items()
        if right is not None
    ]
    rows += [
        ["RMSE of the second weight, observed", common.rmse(draws["weight"]), 0.0649],
        ["RMSE of the threshold, observed", common.rmse(draws["threshold"]), 0.0496],
        ["right variables selected", common.mean(draws["choice"]), 0.975],
        ["all three fits proved", common.mean(draws["proved"]), None],
    ]
    common.table("Figure 4: the boundary", ["", "ours", "authors"], rows, digits=4)


def one_factor(rng: np.random.Generator, n_series: int) -> dict[str, Any]:
    data = fr.simulate.two_regime(200, n_index=1, n_series=n_series, rng=rng)
    pca = fr.FactorModel(data.panel, standardize=False).fit(1)
    results = fit(data, pca)
    # Equation (4.7): the estimated factor is about this multiple of the true one.
    rotation = np.mean(pca.factors * data.z) * np.mean(data.loadings**2) / pca.eigenvalues[0]
    error = np.sign(rotation) * (results.threshold - rotation * data.threshold)
    return least_squares(data, results.regimes) | {"threshold": error}


def figure_5(args: argparse.Namespace) -> None:
    rows = []
    for n_series, paper in PANELS.items():
        draws = common.replicate(one_factor, fewer(args, 4), "figure 5", n_series=n_series)
        ours = [
            common.rmse(draws["error"][:, 2]),
            common.rmse(draws["threshold"]),
            common.mean(draws["right"]),
        ]
        rows.append([n_series, *(cell for pair in zip(ours, paper, strict=True) for cell in pair)])
    names = ["RMSE of delta1", "RMSE of the threshold", "rows in the right regime"]
    header = ["N", *(cell for name in names for cell in (name, "authors"))]
    common.table("Figure 5: one estimated factor", header, rows, digits=4)


def table_1_sample(
    rng: np.random.Generator,
    design: str = "known factor",
    nobs: int = 200,
    effect: float = 0.5,
    errors: str = "normal",
) -> tuple[Any, Any]:
    """A sample and its fit. The threshold and every weight after the first are 0."""
    width = {"known factors": 3, "two known factors": 2}.get(design, 1)
    data = fr.simulate.two_regime(
        nobs,
        n_index=width,
        gamma=np.eye(width)[0],
        threshold=0,
        effect=effect,
        noise=float(errors == "normal"),
        serial=False,
        n_series=400 if design == "estimated factor" else None,
        rng=rng,
    )
    if errors == "skewed":
        data.y[:] += rng.standard_exponential(nobs) - 1
    elif errors == "heteroskedastic":
        data.y[:] += rng.standard_normal(nobs) * np.sqrt((1 + data.x[:, 0] ** 2) / 2)
    z = data.z if data.panel is None else fr.FactorModel(data.panel, standardize=False).fit(1)
    return data, fit(data, z)


def tested(
    rng: np.random.Generator,
    sample: dict[str, Any],
    value: float,
    choices: list[dict[str, Any]],
    draws: int,
) -> dict[str, Any]:
    """Test that the threshold, or every later weight, equals this value; one test a choice."""
    data, results = table_1_sample(rng, **sample)
    names, seed = ["z2", "z3"][: len(data.gamma) - 1] or "threshold", rng.integers(2**63)
    tests = [results.test_gamma(names, value, draws, seed, **choice) for choice in choices]
    return {name: [getattr(test, name) for test in tests] for name in ("pvalue", "n_unproved")}


def rejections(
    args: argparse.Namespace,
    sample: dict[str, Any],
    draws: int,
    value: float = 0,
    choices: list[dict[str, Any]] | None = None,
) -> list[common.Estimate]:
    """The per cent of samples in which each choice, by default each scheme, rejects at 5%."""
    choices = choices or [{"scheme": scheme} for scheme in SCHEMES]
    cell = {"sample": sample, "value": value, "choices": choices, "draws": args.draws or draws}
    tests = common.replicate(tested, args, sample.get("design", "known factor"), **cell)
    if unproved := tests["n_unproved"].sum():
        print(f"{unproved} draws of {cell} were not proved")
    return [100 * common.mean(pvalues <= 0.05) for pvalues in tests["pvalue"].T]


def fewer(args: argparse.Namespace, factor: int) -> argparse.Namespace:
    return argparse.Namespace(**vars(args) | {"reps": max(args.reps // factor, 2)})


def table_1(args: argparse.Namespace) -> None:
    rows = []
    for design, paper in SIZES.items():
        sample, draws = {"design": design}, args.draws or DRAWS[design]
        power = rejections(fewer(args, 5), sample, draws, ALTERNATIVE)
        rows.append([design, draws, paper, *rejections(args, sample, draws), *power])
    names = [f"{name}, `{scheme}`" for name in ("size", "power") for scheme in SCHEMES]
    header = ["design", "draws", "size, paper", *names]
    common.table("Table 1: rejections at the 5% level, per cent", header, rows, digits=1)


def other_choices(args: argparse.Namespace) -> None:
    """Table 1's samples with a known factor again."""
    options: list[dict[str, Any]] = [{}, {"steps": 1}, {"steps": 10}, {"multiplier": "rademacher"}]
    rows = []
    for option in options:
        choices = [{"scheme": scheme, **option} for scheme in SCHEMES]
        text = "".join(f"`{name}={value!r}`" for name, value in option.items()) or "the defaults"
        rows.append([text, *rejections(args, {}, 99, choices=choices)])
    common.table("Size with other choices, per cent", ["choice", *SCHEMES], rows, digits=1)


def other_designs(args: argparse.Namespace) -> None:
    samples: dict[str, dict[str, Any]] = {
        "jump 1.5": {"effect": 1.5},
        "jump 0.25": {"effect": 0.25},
        "1,000 rows": {"nobs": 1000},
        "heteroskedastic errors": {"errors": "heteroskedastic"},
        "skewed errors": {"errors": "skewed"},
    }
    rows = []
    for name, sample in samples.items():
        power = rejections(fewer(args, 5), sample, 39, ALTERNATIVE / 2)
        rows.append([name, *rejections(args, sample, 39), *power])
    names = [f"{name}, `{scheme}`" for name in ("size", "power") for scheme in SCHEMES]
    common.table("One known factor in other designs, per cent", ["change", *names], rows, digits=1)


def in_numpy(rng: np.random.Generator) -> dict[str, Any]:
    """Two-step draws around the estimate, without the library, from three kinds of residual."""
    data, _ = table_1_sample(rng)
    order = np.argsort(data.z[:, 0])
    x, y = np.column_stack([np.ones(200), data.x])[order], data.y[order]
    cuts = np.arange(10, 191)  # the rows below
    below = np.arange(200) < cuts[:, None]
    sides = np.stack([below, ~below], axis=1)[..., None] * x  # (cuts, regimes, rows, regressors)
    solvers = np.linalg.solve(sides.swapaxes(2, 3) @ sides, sides.swapaxes(2, 3))

    def residuals(ys: np.ndarray, at: np.ndarray) -> np.ndarray:
        """Of every row in either regime, at the coefficients of these cuts."""
        return ys[:, None] - (solvers[at] @ ys[:, None, :, None])[..., 0] @ x.T

    def step(ys: np.ndarray, at: np.ndarray) -> np.ndarray:
        low, high = residuals(ys, at).swapaxes(0, 1) ** 2
        return high.sum(axis=1, keepdims=True) + (low - high).cumsum(axis=1)[:, cuts - 1]

    resids = np.where(below, *residuals(y[None], np.arange(len(cuts))).swapaxes(0, 1))
    ssrs = (resids**2).sum(axis=1)
    best, true = ssrs.argmin(), np.sum(data.regimes == 0) - cuts[0]
    errors = y - (data.coef[data.regimes[order]] * x).sum(axis=1)
    multipliers, rejects = rng.standard_normal((99, 200)), {}
    for name, resid in [
        ("the unrestricted fit's residuals, as in the paper", resids[best]),
        ("the true errors", errors),
        ("the restricted fit's residuals", resids[true]),
    ]:
        ys = y - resids[best] + multipliers * resid
        first = step(ys, np.full(99, best))
        ratios = first[:, best] / step(ys, first.argmin(axis=1)).min(axis=1)
        rejects[name] = np.sum(ratios >= ssrs[true] / ssrs[best] - 1e-12) < 5
    return rejects


def cause(args: argparse.Namespace) -> None:
    draws = common.replicate(in_numpy, args, "known factor")
    rows = [[name, 100 * common.mean(rejects)] for name, rejects in draws.items()]
    header = ["the draws multiply", "size"]
    common.table("Draws around the estimate, in plain NumPy, per cent", header, rows, digits=1)


def covered(rng: np.random.Generator, sample: dict[str, Any], draws: int) -> dict[str, Any]:
    data, results = table_1_sample(rng, **sample)
    element, seed = "threshold" if len(data.gamma) == 1 else "z2", rng.integers(2**63)
    limits = [
        tuple(results.gamma_conf_int(element, reps=draws, rng=seed, points=40, scheme=scheme))
        for scheme in SCHEMES
    ]
    return {"limits": limits}


def coverage(args: argparse.Namespace) -> None:
    rows = []
    for name, sample, factor in [
        ("threshold, one z", {}, 2),
        ("threshold, one z, jump 1.5", {"effect": 1.5}, 2),
        ("second weight, two z", {"design": "two known factors"}, 5),
    ]:
        cell = {"sample": sample, "draws": args.draws or 39}
        low, high = common.replicate(covered, fewer(args, factor), "sets", **cell)["limits"].T
        shares = [100 * common.mean(hits) for hits in (low <= 0) & (high >= 0)]
        rows.append([name, *shares, *(f"{width:.2f}" for width in np.median(high - low, axis=1))])
    names = [f"{name}, `{scheme}`" for name in ("coverage", "median width") for scheme in SCHEMES]
    common.table("Limits of the 95% confidence set", ["element", *names], rows, digits=1)


def larger(rng: np.random.Generator, nobs: int, n_regressors: int, n_index: int) -> dict[str, Any]:
    gamma = [1] + [2 / 3] * (n_index - 1)
    data = fr.simulate.two_regime(nobs, n_regressors, n_index, gamma=gamma, serial=False, rng=rng)
    results = fit(data, data.z)
    ratio = results.ssr / least_squares(data, data.regimes)["ssr"]
    return {"proved": results.optimal, "ratio": ratio}


def figures_6_to_8(args: argparse.Namespace) -> None:
    rows = []
    for shapes, some in [(SMALL, fewer(args, 50)), (LARGE, fewer(args, 300))]:
        for shape in shapes:
            design = dict(zip(["nobs", "n_regressors", "n_index"], shape, strict=True))
            draws = common.replicate(larger, some, "figure 6", **design)
            ratios = draws["ratio"]
            proved = f"{draws['proved'].sum()} of {some.reps}"
            rows.append([*shape, proved, common.mean(ratios), ratios.max()])
    header = ["T", "regressors", "z", "proved", "SSR / true split's", "worst"]
    common.table("Figures 6 to 8: larger models", header, rows, digits=4)


_BOOTSTRAP = (table_1, cause, other_designs, coverage, other_choices)
PARTS = {part.__name__: part for part in (*_BOOTSTRAP, figure_4, figure_5, figures_6_to_8)}


def main() -> None:
    parser = common.parser(__doc__, reps=1000)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--draws", type=int, help="bootstrap draws a test (the paper has 499)")
    args = parser.parse_args()
    for name in args.parts:
        PARTS[name](args)


if __name__ == "__main__":
    main()

"""Lee, Liao, Seo and Shin (2021), section 6: the estimator, the bootstrap test and large models.

The paper shows its first two experiments as figures; the numbers beside ours are those that its
authors stored with their code (github.com/yshin12/fadtwo, results/table1.txt and table2.txt).
"""

import argparse
import time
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
# Rejections at 5% and 1%, in per cent.
SIZES = {"known factor": (4.3, 0.5), "estimated factor": (3.8, 0.7), "known factors": (7.5, 1.1)}
# The paper has 499. With 99, p-values of exactly 5% and 1% are still possible.
DRAWS = {"estimated factor": 99, "known factor": 499, "known factors": 99}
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
        draws = common.replicate(one_factor, args, "figure 5", n_series=n_series)
        ours = [
            common.rmse(draws["error"][:, 2]),
            common.rmse(draws["threshold"]),
            common.mean(draws["right"]),
        ]
        rows.append([n_series, *(cell for pair in zip(ours, paper, strict=True) for cell in pair)])
    names = ["RMSE of delta1", "RMSE of the threshold", "rows in the right regime"]
    header = ["N", *(cell for name in names for cell in (name, "authors"))]
    common.table("Figure 5: one estimated factor", header, rows, digits=4)


def tested(
    rng: np.random.Generator, design: str, value: float, draws: int, **options: Any
) -> dict[str, Any]:
    """Test that the threshold, or both later weights, equal this value; the truth is 0."""
    data = fr.simulate.two_regime(
        200,
        n_index=3 if design == "known factors" else 1,
        gamma=[1, 0, 0] if design == "known factors" else None,
        threshold=0,
        effect=0.5,
        noise=1,
        serial=False,
        n_series=400 if design == "estimated factor" else None,
        rng=rng,
    )
    z = data.z if data.panel is None else fr.FactorModel(data.panel, standardize=False).fit(1)
    names = ["z2", "z3"] if design == "known factors" else "threshold"
    test = fit(data, z).test_gamma(names, value, draws, rng, **options)
    return {name: getattr(test, name) for name in ("pvalue", "statistic", "draws", "n_unproved")}


def rejections(args: argparse.Namespace, design: str, **options: Any) -> list[Any]:
    """Per cent: size at 5% and 1%, size at 5% with all samples' draws pooled, and power at 5%."""
    cell = {"design": design, "draws": args.draws or DRAWS[design], **options}
    true = common.replicate(tested, args, design, value=0, **cell)
    false = common.replicate(tested, fewer(args, 5), design, value=ALTERNATIVE, **cell)
    if unproved := true["n_unproved"].sum() + false["n_unproved"].sum():
        print(f"{unproved} draws of {cell} were not proved")
    pooled = true["statistic"] > np.quantile(true["draws"], 0.95)
    shares = [true["pvalue"] <= 0.05, true["pvalue"] <= 0.01, pooled, false["pvalue"] <= 0.05]
    return [100 * common.mean(share) for share in shares]


def fewer(args: argparse.Namespace, factor: int) -> argparse.Namespace:
    return argparse.Namespace(**vars(args) | {"reps": max(args.reps // factor, 2)})


def table_1(args: argparse.Namespace) -> None:
    rows = []
    for design, (five, one) in SIZES.items():
        # With one z, two steps forget where they began, so "printed" is "estimate".
        for scheme in ("printed", "estimate", "null")[design != "known factors" :]:
            ours = rejections(args, design, scheme=scheme)
            rows.append([design, scheme, ours[0], five, ours[1], one, *ours[2:]])
    header = ["design", "scheme", "size at 5%", "paper", "size at 1%", "paper", "pooled", "power"]
    common.table("Table 1: the bootstrap test, per cent", header, rows, digits=1)


def variants(args: argparse.Namespace) -> None:
    """Table 1's samples again, with other choices."""
    cells: list[tuple[str, dict[str, Any]]] = [
        ("known factor", {"steps": 1}),
        ("known factor", {"steps": 1, "scheme": "printed"}),
        ("known factor", {"steps": 10}),
        ("known factor", {"multiplier": "rademacher"}),
        ("estimated factor", {"redraw": "gaussian"}),
        ("estimated factor", {"redraw": "none"}),
    ]
    rows = []
    for design, options in cells:
        text = ", ".join(f"`{name}={value!r}`" for name, value in options.items())
        rows.append([design, text, *rejections(args, design, **options)])
    header = ["design", "choice", "size at 5%", "size at 1%", "pooled", "power"]
    common.table("Table 1 with other choices, per cent", header, rows, digits=1)


def timed(rng: np.random.Generator, nobs: int, n_regressors: int, n_index: int) -> dict[str, Any]:
    gamma = [1] + [2 / 3] * (n_index - 1)
    data = fr.simulate.two_regime(nobs, n_regressors, n_index, gamma=gamma, serial=False, rng=rng)
    start = time.process_time()
    results = fit(data, data.z)
    seconds = time.process_time() - start
    ratio = results.ssr / least_squares(data, data.regimes)["ssr"]
    return {"seconds": seconds, "proved": results.optimal, "ratio": ratio}


def figures_6_to_8(args: argparse.Namespace) -> None:
    rows = []
    for shapes, some in [(SMALL, fewer(args, 10)), (LARGE, fewer(args, 100))]:  # as in the paper
        for shape in shapes:
            design = dict(zip(["nobs", "n_regressors", "n_index"], shape, strict=True))
            draws = common.replicate(timed, some, "figure 6", **design)
            ratios, seconds = draws["ratio"], f"{np.median(draws['seconds']):.2g}"
            proved = f"{draws['proved'].sum()} of {some.reps}"
            rows.append([*shape, proved, common.mean(ratios), ratios.max(), seconds])
    header = ["T", "regressors", "z", "proved", "SSR / true split's", "worst", "median seconds"]
    common.table("Figures 6 to 8: larger models", header, rows, digits=4)


PARTS = {part.__name__: part for part in (figure_4, figure_5, table_1, variants, figures_6_to_8)}


def main() -> None:
    parser = common.parser(__doc__, reps=1000)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--draws", type=int, help="bootstrap draws a test (the paper has 499)")
    args = parser.parse_args()
    for name in args.parts:
        PARTS[name](args)


if __name__ == "__main__":
    main()

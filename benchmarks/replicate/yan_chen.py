"""Yan and Chen's Tables 1 to 3, and checks of select() and of the search in their designs.

The slower tables use a share of --reps: a half for Table 1 and a quarter for Table 2.
"""

import argparse
import math
import warnings
from typing import Any

import common
import numpy as np

import fastregime as fr

SIZES = (200, 400, 800, 1600)
SHAPES = ("four", "three_parallel", "three_crossing", "two", "two_corner", "one")
DEPENDENCE: dict[str, dict[str, float]] = {"independent": {}} | {
    f"{kind.upper()} {level}": {kind: level} for kind in ("ar", "ma") for level in (0.2, 0.4, 0.8)
}
# Ten times the mean errors of gamma and beta, in the order of DEPENDENCE.
TABLE_1 = {
    200: "0.94 6.68 0.92 6.66 0.88 6.43 0.88 5.90 0.93 6.63 0.90 6.49 0.85 6.14",
    400: "0.45 4.55 0.45 4.55 0.45 4.40 0.43 3.98 0.44 4.46 0.43 4.38 0.43 4.06",
    800: "0.25 3.11 0.24 3.09 0.22 2.97 0.22 2.64 0.23 3.11 0.25 3.03 0.22 2.81",
    1600: "0.11 2.20 0.11 2.18 0.12 2.11 0.11 1.88 0.11 2.17 0.11 2.11 0.11 1.97",
}
# The mean number of regimes under each of the three penalties; then D(R) and D(B) under 5 log T.
TABLE_2 = {
    ("four", 200): "4.00 3.99 2.78 0.03 0.62",
    ("four", 400): "4.00 4.00 3.92 0.01 0.41",
    ("four", 800): "4.00 4.00 4.00 0.01 0.29",
    ("four", 1600): "4.00 4.00 4.00 0.00 0.20",
    ("three_parallel", 200): "3.44 3.00 2.85 0.02 0.48",
    ("three_parallel", 400): "3.39 3.00 3.00 0.01 0.33",
    ("three_parallel", 800): "3.33 3.00 3.00 0.01 0.22",
    ("three_parallel", 1600): "3.33 3.00 3.00 0.00 0.16",
    ("two", 200): "3.38 2.03 2.00 0.01 0.30",
    ("two", 400): "3.54 2.01 2.00 0.01 0.20",
    ("two", 800): "3.53 2.00 2.00 0.00 0.14",
    ("two", 1600): "3.50 2.00 2.00 0.00 0.10",
}
# Coverage in the five directions, then 100 times the width in each.
TABLE_3 = {
    (200, "smoothed"): "0.92 0.97 0.93 0.93 0.96 6.76 6.91 5.78 6.20 6.86",
    (200, "wild"): "0.87 0.87 0.90 0.83 0.86 3.57 3.91 4.02 3.44 3.56",
    (400, "smoothed"): "0.95 0.94 0.97 0.94 0.97 3.31 3.57 2.56 3.37 3.69",
    (400, "wild"): "0.86 0.83 0.86 0.88 0.85 1.69 1.89 1.94 1.73 1.75",
}
# The paper's intercepts are the thresholds with the sign changed.
DIRECTIONS = np.vstack([np.eye(4), np.full(4, 0.5)]) * [1, -1, 1, -1]


def fit(data: Any, method: str = "auto") -> Any:
    with warnings.catch_warnings():  # a boundary that the data do not need can lie anywhere
        warnings.simplefilter("ignore", fr.NormalizationWarning)
        warnings.simplefilter("ignore", fr.IdentificationWarning)
        return fr.SegmentedRegression(data.y, data.x, z1=data.z1, z2=data.z2).fit(method)


def boundary_parameters(source: Any) -> np.ndarray:
    """Of a fit or of simulated data: each boundary's second weight and threshold."""
    return np.column_stack([np.array(source.gammas)[:, 1], source.thresholds]).ravel()


def estimate(rng: np.random.Generator, **design: Any) -> dict[str, float]:
    data = fr.simulate.four_regime(rng=rng, **design)
    results = fit(data)
    return {
        "gamma": np.linalg.norm(boundary_parameters(results) - boundary_parameters(data)),
        "beta": np.linalg.norm(results.regime_params - data.coef),
        "proved": results.optimal,
    }


def table_1(args: argparse.Namespace) -> None:
    args, rows = share(args, 2), []
    for nobs in SIZES:
        paper = iter(TABLE_1[nobs].split())
        for name, design in DEPENDENCE.items():
            draws = common.replicate(estimate, args, f"1 {nobs} {name}", nobs=nobs, **design)
            gamma, beta = (10 * common.mean(draws[key]) for key in ("gamma", "beta"))
            rows.append([nobs, name, gamma, next(paper), beta, next(paper), draws["proved"].mean()])
    header = ["T", "regressors", "gamma", "paper", "beta", "paper", "proved"]
    common.table(f"Table 1: ten times the mean error, {args.reps} samples", header, rows, 2)


def select(rng: np.random.Generator, **design: Any) -> dict[str, Any]:
    data = fr.simulate.four_regime(rng=rng, **design)
    results, log = fit(data), math.log(len(data.y))
    papers = [results.select(5 * log**power, boundary_penalty=0) for power in range(3)]
    true = np.arange(len(data.coef))[:, None] == data.regimes
    found = np.arange(papers[1].n_regimes)[:, None] == papers[1].regimes
    errors = np.linalg.norm(data.coef[:, None] - papers[1].regime_params, axis=2).min(axis=1)
    default = results.select()
    return {
        "counts": [chosen.n_regimes for chosen in papers],
        "regimes": (true[:, None] != found).mean(axis=2).min(axis=1).sum(),
        "sum": errors.sum(),
        "norm": np.linalg.norm(errors),
        "right": [chosen.n_regimes == len(data.coef) for chosen in (default, papers[1])],
        "shape": default.shape == design["shape"],
        "proved": results.optimal,
    }


def table_2(args: argparse.Namespace) -> None:
    args, counts, errors = share(args, 4), [], []
    for (shape, nobs), text in TABLE_2.items():
        draws = common.replicate(select, args, f"2 {shape} {nobs}", nobs=nobs, shape=shape)
        paper = text.split()
        pairs = zip(map(common.mean, draws["counts"].T), paper, strict=False)
        counts.append([shape, nobs, *(cell for pair in pairs for cell in pair)])
        regimes, total, norm = (common.mean(draws[key]) for key in ("regimes", "sum", "norm"))
        errors.append([shape, nobs, regimes, paper[3], total, norm, paper[4]])
    header = ["model", "T", "5", "paper", "5 log T", "paper", "5 log² T", "paper"]
    common.table(
        f"Table 2: mean number of regimes by penalty, {args.reps} samples", header, counts, 2
    )
    header = ["model", "T", "D(R)", "paper", "D(B)", "joint norm", "paper"]
    common.table("Table 2: errors under the penalty 5 log T", header, errors, 2)


def known_regimes(rng: np.random.Generator, **design: Any) -> dict[str, Any]:
    """The coefficients' joint error at the true regimes, under three readings of the noise."""
    data = fr.simulate.four_regime(1600, rng=rng, **design)
    x = np.column_stack([np.ones(1600), data.x])
    sigma = 1 + 0.1 * data.x[:, 0] ** 2 + 0.1 * data.z1[:, 0] ** 2
    noise = rng.standard_normal((1600, 1)) * sigma[:, None] ** [1, 0.5, 0]
    regimes = (data.regimes == k for k in range(len(data.coef)))
    errors = np.vstack([np.linalg.lstsq(x[rows], noise[rows])[0] for rows in regimes])
    return {"norm": np.linalg.norm(errors, axis=0)}


def table_noise(args: argparse.Namespace) -> None:
    cells = [
        (1, "four", name, f"{float(paper) / 10:.3f}")
        for name, paper in zip(DEPENDENCE, TABLE_1[1600].split()[1::2], strict=True)
    ]
    cells += [
        (2, s, "independent", text.split()[-1]) for (s, n), text in TABLE_2.items() if n == 1600
    ]
    rows = []
    for table, shape, name, paper in cells:
        draws = common.replicate(known_regimes, args, "noise", shape=shape, **DEPENDENCE[name])
        rows.append([table, shape, name, *map(common.mean, draws["norm"].T), paper])
    header = ["table", "model", "regressors", "s.d. sigma", "variance sigma", "variance 1", "paper"]
    title = f"Error of the coefficients at the true regimes, T = 1600, {args.reps} samples"
    common.table(title, header, rows)


def cover(rng: np.random.Generator, nobs: int, draws: int) -> dict[str, Any]:
    data = fr.simulate.four_regime(nobs, truncate=True, rng=rng)
    results, truth = fit(data), DIRECTIONS @ boundary_parameters(data)
    found = {"error": DIRECTIONS @ boundary_parameters(results) - truth}
    for method in ("smoothed", "wild"):
        boot = results.bootstrap(draws, method=method, rng=rng)
        lower, upper = boot.conf_int(projection=DIRECTIONS).T
        found[f"{method} covers"] = (lower <= truth) & (truth <= upper)
        found[f"{method} width"] = upper - lower
        projected = boot.draws @ DIRECTIONS.T
        found[f"{method} stays"] = np.isclose(projected - truth, found["error"], 0, 1e-9).mean(0)
        # Reflecting the interval again gives the percentile interval.
        mirrored = truth + 2 * found["error"]
        found[f"{method} percentile"] = (lower <= mirrored) & (mirrored <= upper)
        found[f"{method} doubtful"] = boot.n_failed + boot.n_unproved
    return found


def table_3(args: argparse.Namespace) -> None:
    coverage: list[list[Any]] = []
    widths: list[list[Any]] = []
    causes = []
    for nobs in SIZES[:2]:
        draws = common.replicate(cover, args, f"3 {nobs}", nobs=nobs, draws=args.draws)
        for method in ("smoothed", "wild"):
            paper, doubtful = TABLE_3[nobs, method].split(), draws[f"{method} doubtful"].sum()
            coverage.append(
                [nobs, method, *map(common.mean, draws[f"{method} covers"].T), doubtful]
            )
            coverage.append([None, "paper", *paper[:5], None])
            widths.append([nobs, method, *map(common.mean, 100 * draws[f"{method} width"].T)])
            widths.append([None, "paper", *paper[5:]])
            shares = {
                "coverage of percentile intervals": draws[f"{method} percentile"],
                "coverage at the paper's width": 200 * abs(draws["error"])
                <= np.array(paper[5:], float),
                "draws equal to the estimate": draws[f"{method} stays"],
            }
            causes += [[nobs, method, k, *map(common.mean, v.T)] for k, v in shares.items()]
        low, high = np.quantile(100 * draws["error"], [0.025, 0.975], axis=0)
        widths.append([nobs, "95% range of the errors", *(high - low)])
    header = ["T", "bootstrap", "d1", "d2", "d3", "d4", "d5"]
    title = f"Table 3: coverage of 95% intervals, {args.reps} samples of {args.draws} draws"
    common.table(title, [*header, "draws failed or unproved"], coverage)
    common.table("Table 3: 100 times the mean width", header, widths, 1)
    common.table("Table 3: diagnostics", [*header[:2], "share", *header[2:]], causes, 2)


def table_selection(args: argparse.Namespace) -> None:
    rows = []
    for shape in SHAPES:
        draws = common.replicate(select, args, f"2 {shape} 400", nobs=400, shape=shape)
        default, paper = map(common.mean, draws["right"].T)
        rows.append([shape, default, common.mean(draws["shape"]), paper, draws["proved"].mean()])
    header = ["model", "right number", "right shape", "right number by (6.8)", "fit proved"]
    common.table(f"The default select() at T = 400, {args.reps} samples", header, rows)


def search(rng: np.random.Generator, **design: Any) -> dict[str, bool]:
    data = fr.simulate.four_regime(rng=rng, **design)
    x, true_ssr = np.column_stack([np.ones(len(data.y)), data.x]), 0.0
    for regime in range(len(data.coef)):
        rows = data.regimes == regime
        resid = data.y[rows] - x[rows] @ np.linalg.lstsq(x[rows], data.y[rows])[0]
        true_ssr += resid @ resid
    return {"reached": fit(data, "search").ssr <= true_ssr * (1 + 1e-10)}


def table_search(args: argparse.Namespace) -> None:
    cells = [("four", nobs, "independent") for nobs in SIZES]
    cells += [("four", 400, name) for name in ("AR 0.8", "MA 0.8")]
    cells += [(shape, 400, "independent") for shape in SHAPES[1:-1]]
    rows = []
    for shape, nobs, name in cells:
        design = {"nobs": nobs, "shape": shape, **DEPENDENCE[name]}
        draws = common.replicate(search, args, f"search {shape} {nobs} {name}", **design)
        rows.append([shape, nobs, name, common.mean(draws["reached"])])
    header = ["model", "T", "regressors", "at or below the true split's SSR"]
    common.table(f"Search without proof, {args.reps} samples", header, rows)


def share(args: argparse.Namespace, divisor: int) -> argparse.Namespace:
    return argparse.Namespace(**vars(args) | {"reps": math.ceil(args.reps / divisor)})


def main() -> None:
    tables = {"1": table_1, "2": table_2, "3": table_3}
    tables |= {"noise": table_noise, "selection": table_selection, "search": table_search}
    parser = common.parser(__doc__, reps=200)
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables, help="(all)")
    parser.add_argument("--draws", type=int, default=39, help="of each bootstrap (39)")
    args = parser.parse_args()
    for name in args.tables:
        tables[name](args)


if __name__ == "__main__":
    main()

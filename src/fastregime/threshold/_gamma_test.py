"""The test of a linear restriction on the boundary."""

from typing import TYPE_CHECKING, Any

from .._core.arguments import check_choice
from .._core.errors import FastRegimeError, warn
from .._core.typing import Data
from ._bootstrap_test import BootstrapTestResults
from ._gamma_fit import Restricted, RestrictedFits
from ._gamma_restriction import Restriction, check_restriction
from ._kstep import Options, bootstrap

if TYPE_CHECKING:
    from ._results import ThresholdResults

_SCHEMES = {
    "estimate": (
        "Draws come from the unrestricted fit, which in small samples rejects too often; "
        'test_gamma(scheme="null") is more cautious.'
    ),
    "null": "Draws come from the fit under the null.",
    "printed": "Draws come from the unrestricted fit; restricted steps start under the null.",
}


def gamma_test(
    results: "ThresholdResults", restriction: Data, value: Data, scheme: Any, options: Options
) -> BootstrapTestResults:
    null = check_restriction(restriction, value, results._indexes[0])
    scheme = check_choice(scheme, "scheme", tuple(_SCHEMES))
    fits = RestrictedFits(results)
    return calibrate(results, fits, null, fits.fit(null.basis), scheme, options)


def calibrate(
    results: "ThresholdResults",
    fits: RestrictedFits,
    null: Restriction,
    restricted: Restricted,
    scheme: str,
    options: Options,
) -> BootstrapTestResults:
    """Set the restricted fit's statistic among its bootstrap draws."""
    notes = ["The statistic is (restricted SSR - SSR) / SSR."]
    if restricted.boundary is None:
        lack = f"boundary with {null.text} leaves at least {fits.min_rows} rows in each regime"
        if not restricted.proved:
            raise FastRegimeError(
                f"the search stopped before it could tell whether any {lack}; fit again with a "
                "lower trim, or a larger budget or time_limit"
            )
        message = f"{lack}, so the statistic is infinite. To test it, fit again with a lower trim"
        warn(f"no {message}")
        notes.append(f"No {message}.")
        scheme = "estimate"
    notes.insert(1, f"{options.describe()} {_SCHEMES[scheme]}")
    under_null = restricted.boundary or fits.estimate
    truth = under_null if scheme == "null" else fits.estimate
    start = fits.estimate if scheme == "estimate" else under_null
    draws = bootstrap(fits, null.basis, truth, start, options)
    if draws.n_unproved:
        notes.append(
            "Draws that are not proved tend to be too small, and so to reject too often; a larger "
            "budget searches further."
        )
    return BootstrapTestResults(
        "Test of the boundary",
        null.text,
        restricted.statistic,
        draws.statistics,
        optimal=results.optimal and restricted.proved,
        n_unproved=draws.n_unproved,
        n_failed=draws.n_failed,
        notes=notes,
    )

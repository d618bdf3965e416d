"""The test of a linear restriction on the boundary."""

from typing import TYPE_CHECKING

from .._core.errors import FastRegimeError, warn
from .._core.typing import Data
from ._bootstrap_test import BootstrapTestResults
from ._gamma_fit import Restricted, RestrictedFits
from ._gamma_restriction import Restriction, check_restriction
from ._kstep import Options, bootstrap

if TYPE_CHECKING:
    from ._results import ThresholdResults


def gamma_test(
    results: "ThresholdResults", restriction: Data, value: Data, options: Options
) -> BootstrapTestResults:
    null = check_restriction(restriction, value, results._indexes[0])
    fits = RestrictedFits(results)
    return calibrate(fits, null, fits.fit(null.basis), options)


def calibrate(
    fits: RestrictedFits, null: Restriction, restricted: Restricted, options: Options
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
    else:
        notes.append(options.describe())
    start = restricted.boundary or fits.estimate
    truth = start if options.scheme == "null" else fits.estimate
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
        optimal=fits.optimal and restricted.proved,
        n_unproved=draws.n_unproved,
        n_failed=draws.n_failed,
        notes=notes,
    )

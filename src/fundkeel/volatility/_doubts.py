"""The notices that go with a fit."""

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.core.errors import listing
from fundkeel.core.notices import Notice, info, warning
from fundkeel.volatility import _layout as at
from fundkeel.volatility._exponential import is_unstable
from fundkeel.volatility._problem import Problem, Summit

_SHORT_SAMPLE = 250
_NOTABLE_SHORTFALL = 0.5
_STALE_SHARE = 0.15


def about_data(values: Floats, window: int) -> list[Notice]:
    notices = []
    if window < _SHORT_SAMPLE:
        message = f"The estimates rest on {window} values. With fewer than {_SHORT_SAMPLE} they are loose."
        notices.append(warning("short_sample", message))
    zeros = 1 - np.count_nonzero(values != 0.0) / len(values)
    if zeros > _STALE_SHARE:
        message = (
            f"{zeros:.0%} of the returns are exactly zero, as stale or coarsely rounded prices give. "
            "The model takes returns to be continuous, so its tails may mislead. Try a longer interval."
        )
        notices.append(warning("many_zero_returns", message))
    if values[0] > 0 and values.min() > 0 and np.diff(values).var() < 0.1 * values.var():
        message = (
            "The values are all positive and each is near the last. If they are prices, give their returns."
        )
        notices.append(warning("looks_like_prices", message))
    return notices


def about_estimate(problem: Problem, summit: Summit, on_bound: tuple[str, ...]) -> list[Notice]:
    notices = []
    if not summit.converged:
        message = (
            f"The fit of {problem.model.name} did not converge, so its figures are not estimates. "
            "Try a simpler model, and look for outliers and stale prices."
        )
        notices.append(warning("not_converged", message))
    if summit.shortfall > _NOTABLE_SHORTFALL:
        message = (
            f"This is the highest maximum found, but a search that did not converge rose "
            f"{summit.shortfall:.3g} higher in log-likelihood. Compare the figures with another model's."
        )
        notices.append(warning("higher_point", message))
    if (ratio := problem.spec[at.PRESAMPLE]) and not 1e-3 < ratio < 1e3:
        message = (
            f"presample is {problem.model.presample:g}, but the returns have a variance near "
            f"{problem.units.scale**2:.2g}. Check that both are in the same units."
        )
        notices.append(warning("presample_units", message))
    if on_bound:
        notices.append(info("on_bound", f"On a bound, and so without a standard error: {listing(on_bound)}."))
    if summit.bounds[0, at.GAMMA] > problem.parameters.bounds[0, at.GAMMA]:
        message = "gamma and beta were kept at 0 or above, because EGARCH's filter was unstable without that."
        notices.append(info("egarch_restricted", message))
    if problem.spec[at.RECURSION] == at.EXPONENTIAL and is_unstable(summit.theta, problem.work):
        message = (
            "At these estimates EGARCH's filter does not forget its starting value, so small changes in the "
            "returns can change its volatility greatly. Prefer another model."
        )
        notices.append(warning("unstable_filter", message))
    if "nu" in on_bound and summit.theta[at.INVERSE_NU] > 0.4:
        message = (
            "nu is at its least value: the tails are too heavy for a variance, so the volatility means "
            "little. Look for outliers and stale prices."
        )
        notices.append(warning("extreme_tails", message))
    return notices


def about_weights(problem: Problem, theta: Floats) -> list[Notice]:
    """For a long-memory model whose `limits` are at `theta`."""
    notices, weights = [], problem.limits[0, 1:]
    if problem.model.positivity == "path":
        negative = np.flatnonzero(weights < -1e-11)
        causes = ["omega is negative"] * bool(theta[at.OMEGA] < 0)
        causes += [f"the weight of lag {lag + 1} is the first that is negative" for lag in negative[:1]]
        if causes:
            message = f"A forecast of the variance can turn negative: {', and '.join(causes)}."
            notices.append(warning("variance_not_positive", message))
    if theta[at.LOG_ALPHA] > 0 and theta[at.D] > 0:
        message = (
            "log_alpha is positive, so the model has no finite long-run variance. "
            f"Its {len(weights):,} weights sum to {weights.sum():.3f}. Trust only short forecasts."
        )
        notices.append(info("infinite_variance", message))
    return notices

"""The two-state Markov fit: five starts of ours against one of each peer's."""

import numpy as np
from contest import Contest, Entry

from fundkeel import regimes


def _monthly_turbulence(rows: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    turbulent = np.cumsum(rng.random(rows) < 0.04) % 2
    return np.where(turbulent, rng.gamma(4, 5.5, rows), rng.gamma(9, 0.65, rows))


def _against_statsmodels(scale: int) -> Entry:
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    series = _monthly_turbulence(120 * scale)
    return Entry(
        f"{len(series):,} months",
        lambda: regimes.fit(series).loglik,
        lambda: MarkovRegression(series, k_regimes=2, switching_variance=True).fit().llf,
    )


def _against_hmmlearn(scale: int) -> Entry:
    from hmmlearn.hmm import GaussianHMM

    series = _monthly_turbulence(120 * scale)

    def peer() -> float:
        model = GaussianHMM(2, n_iter=1000, tol=1e-6, covars_prior=0, random_state=0).fit(series[:, None])
        return model.monitor_.history[-1]

    # hmmlearn estimates the first state's probability, so its likelihood is of that model.
    return Entry(f"{len(series):,} months", lambda: regimes.fit(series, initial="estimated").loglik, peer)


CONTESTS = [
    Contest("Markov fit", "statsmodels", 50, _against_statsmodels, "higher"),
    Contest("Markov fit", "hmmlearn", 5, _against_hmmlearn, "higher"),
]

"""A factor model's risk by factor, by asset and by both.

skfolio forms the assets' dense covariance, which takes 7 GB a copy at 30,000 stocks. So at ten times the size
its side is left at 3,000 stocks, and that row shows how our own time and memory grow.
"""

import numpy as np
import pandas as pd
from contest import Contest, Entry

from fundkeel import attribution

STOCKS, FACTORS = 3000, 50


def _model(copies: int) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series, pd.Series]:
    """Each stock becomes `copies` with that many times its specific variance, so the risk is unchanged."""
    rng = np.random.default_rng(0)
    stocks = pd.Index([f"stock {number}" for number in range(STOCKS * copies)])
    factors = pd.Index([f"factor {number}" for number in range(FACTORS)])
    exposures = rng.normal(0, 0.5, (STOCKS, FACTORS)) + np.eye(FACTORS)[0]
    root = rng.normal(0, 0.02, (FACTORS, FACTORS))
    return (
        pd.DataFrame(np.tile(exposures, (copies, 1)), stocks, factors),
        pd.DataFrame(root @ root.T, factors, factors),
        pd.Series(np.tile(rng.uniform(0.02, 0.2, STOCKS), copies) * copies, stocks),
        pd.Series(np.tile(rng.dirichlet(np.ones(STOCKS)), copies) / copies, stocks),
    )


def _against_skfolio(scale: int) -> Entry:
    from skfolio.attribution import predicted_factor_attribution

    model = _model(scale)
    exposures, covariance, specific, weights = _model(1)
    arrays = [part.to_numpy() for part in (weights, exposures, covariance, specific, *exposures.axes)]

    def ours() -> pd.DataFrame:
        return attribution.from_factor_model(*model).asset_by_factor

    def peer() -> float:
        return predicted_factor_attribution(*arrays, annualization_factor=1).total.vol

    peer_size = "" if scale == 1 else f" (peer at {STOCKS:,})"
    return Entry(
        f"{STOCKS * scale:,} x {FACTORS}{peer_size}", ours, peer, lambda cells: cells.to_numpy().sum(), float
    )


CONTESTS = [Contest("Factor attribution", "skfolio", 20, _against_skfolio, "equal", 1e-9)]

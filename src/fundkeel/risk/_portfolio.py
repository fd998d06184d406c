"""The risk of a given portfolio, by name."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.errors import InputError
from fundkeel.core.result import Result
from fundkeel.core.tables import TOTAL, summary_table, table
from fundkeel.risk._checks import TailCheck, assess
from fundkeel.risk._model import LARGEST, RiskModel
from fundkeel.risk._rule import MEASURES, RiskRule, scenario_probabilities


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PortfolioRisk(Result):
    """A portfolio's risk as a positive loss over `horizon` rows, and each asset's part in it.

    `marginal` is the gradient of `risk` by the weights. `contributions` are weight times marginal and sum to
    `risk`. `tail` checks a parametric VaR or CVaR. Volatility has no `estimator` or `confidence`.

    >>> found = portfolio_risk([[0.01, 0.02], [-0.01, -0.02]], [0.5, 0.5], measure="volatility")
    >>> found.shares.round(3).tolist()
    [0.333, 0.667]
    """

    risk: float
    weights: pd.Series
    marginal: pd.Series
    contributions: pd.Series
    measure: str
    estimator: str | None
    confidence: float | None
    horizon: int
    horizon_rule: str
    tail: TailCheck | None

    @property
    def shares(self) -> pd.Series:
        """Each contribution over the total. They may be negative, and are undefined at zero risk."""
        return (self.contributions / (self.risk or np.nan)).rename("share")

    def tables(self) -> dict[str, pd.DataFrame]:
        name = MEASURES[self.measure]
        name = name[0].upper() + name[1:]
        note = f"{name} over {self.horizon} row{'s' if self.horizon > 1 else ''}"
        if self.confidence is not None:
            note += f" at {100 * self.confidence:.12g}%, {self.estimator} estimator"
        parts = pd.concat([self.weights, self.marginal, self.contributions, self.shares], axis=1)
        total = parts.sum(min_count=1).where(parts.columns != "marginal").to_frame(TOTAL).T
        parts = pd.concat([parts, total]).rename_axis("asset")
        rows = {name: (self.risk, "percent"), **(self.tail.rows() if self.tail else {})}
        return {
            "assets": table(parts, "Contributions", units=dict.fromkeys(parts, "percent"), note=f"{note}."),
            "summary": summary_table("Risk", rows, note=f"{note}."),
        }


def portfolio_risk(
    returns: Any,
    weights: Any,
    *,
    measure: str = "cvar",
    estimator: str = "corrected",
    confidence: float = 0.95,
    horizon: int = 1,
    horizon_rule: str = "sqrt",
    probabilities: Any = None,
    var_floor: bool = True,
) -> PortfolioRisk:
    """The `volatility`, `var` or `cvar` of `returns @ weights`, with contributions w_i ∂risk/∂w_i.

    Weights may have any sign and sum, and an asset that they leave out is not held. The parametric
    estimators give -mean + stdev × d(skewness, kurtosis): `gaussian`; `modified`, of Boudt, Peterson and
    Croux (2008), held at VaR or above unless `var_floor` is off; and `corrected`, whose Cornish-Fisher cubic
    has the sample's own moments. `historical` averages the worst scenarios.

    `horizon_rule` takes one row to `horizon` rows: `sqrt` multiplies by √horizon, `iid` scales each moment as
    for independent rows, and `overlapping` measures compounded returns. `probabilities` weight the rows.

    >>> returns = pd.DataFrame({"a": [-0.1, 0, -0.2, 0.05, 0.01], "b": [0, -0.1, -0.1, 0.02, 0.03]})
    >>> found = portfolio_risk(returns, {"a": 0.5, "b": 0.5}, estimator="historical", confidence=0.7)
    >>> found.contributions.round(4).to_dict()
    {'a': 0.075, 'b': 0.0417}
    """
    rule = RiskRule(
        measure=measure,
        estimator=estimator,
        confidence=confidence,
        horizon=horizon,
        horizon_rule=horizon_rule,
        var_floor=var_floor,
    )
    values, rows, assets = checks.finite_table(
        "returns", returns, min_rows=4 if rule.is_cornish_fisher else 2
    )
    model = RiskModel(values, rule, scenario_probabilities(probabilities, rows))
    held = checks.by_label("weights", weights, assets, absent=0.0)
    if np.abs(held).max() > LARGEST:
        raise InputError(f"A weight of {np.abs(held).max():.3g} is too large. Give weights as decimals.")
    point = model.at(held)
    tail, notices = assess(model, point)
    has_tail = measure != "volatility"
    return PortfolioRisk(
        risk=point.risk,
        weights=pd.Series(point.weights, assets, name="weight"),
        marginal=pd.Series(point.gradient, assets, name="marginal"),
        contributions=pd.Series(point.contributions, assets, name="contribution"),
        measure=measure,
        estimator=estimator if has_tail else None,
        confidence=confidence if has_tail else None,
        horizon=horizon,
        horizon_rule=horizon_rule,
        tail=tail,
        notices=notices,
    )

"""Exposure x volatility x correlation: a made-up case, then twenty US stocks that skfolio ships."""

import numpy as np
import pandas as pd
from skfolio.datasets import load_factors_dataset, load_sp500_dataset

from fundkeel import attribution


def main() -> None:
    print("Two sources with the same marginal risk of 1%, for different reasons\n")
    names = ["Volatile", "Correlated", "Portfolio"]
    volatility = np.array([0.10, 0.02, 0.08])
    correlation = np.array([[1.0, 0.0, 0.1], [0.0, 1.0, 0.5], [0.1, 0.5, 1.0]])
    covariance = pd.DataFrame(np.outer(volatility, volatility) * correlation, names, names)
    found = attribution.from_covariance(covariance, [0, 0, 1])
    print(found.assets[["volatility", "correlation", "marginal"]].iloc[:2])

    returns = load_sp500_dataset().pct_change().loc["2018":]
    weights = pd.Series(np.arange(1, 21) / 210, returns.columns)
    found = attribution.from_returns(returns, weights)
    print(f"\nTwenty stocks, 2018 to 2022: volatility {found.risk:.2%} a year\n")
    print(found.assets.loc[:, "exposure":"share"].nlargest(5, "share").round(4))
    largest = found.shares.idxmax()
    print(f"\nWhat correlates {largest} with the portfolio\n")
    print(found.drill_down(largest).nlargest(5, "term").round(4))

    factors = load_factors_dataset().pct_change().dropna()
    active = attribution.from_returns(returns, weights, benchmark=np.full(20, 0.05), factors=factors)
    print(f"\nAgainst equal weights, on five factor funds: tracking error {active.risk:.2%} a year\n")
    print(active.factors.loc[:, "exposure":"share"].round(4))

    tail = attribution.from_returns(returns, weights, measure="cvar")
    print(f"\nCVaR {tail.risk:.2%} a day at 95%, from {tail.tail_scenarios} days\n")
    print(tail.assets.loc[:, "exposure":"share"].nlargest(5, "share").round(4))


if __name__ == "__main__":
    main()

"""Tables 2 to 8 of Xu, Song and Guo (2011) for one fund, in percent and in-sample as they are printed.

With no argument the fund is the momentum ETF MTUM against the S&P 500, from skfolio's data. For your own:

    python examples/style_drift.py --fund fund.csv --benchmark indices.csv --mix equity=0.75,bond=0.25
"""

import argparse
import sys

import pandas as pd

from fundkeel import FundkeelError, drift, read_prices, volatility
from fundkeel.volatility import diagnostics

DAYS = 1153


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--fund", help="a file of NAVs, with dividends and splits")
    parser.add_argument("--benchmark", help="a file of index levels")
    parser.add_argument("--mix", type=weights, help="weights such as equity=0.75,bond=0.25")
    given = parser.parse_args(arguments)
    if bool(given.fund) != bool(given.benchmark):
        parser.error("give both --fund and --benchmark, or neither")

    fund, benchmark = (read_prices(given.fund), read_prices(given.benchmark)) if given.fund else momentum()
    series = drift.drift_series(fund, benchmark, mix=given.mix)
    for notice in series.notices:
        print(f"{notice.level}: {notice.message}")
    returns = 100 * series.returns
    comparison = drift.compare_models(returns, backtest="in-sample")
    fit = volatility.fit(returns, mean="arfima", variance="hygarch", dist="skewt")
    orders = volatility.select_order(returns, mean="arfima", variance="hygarch", dist="skewt")

    statistics = pd.Series(comparison.summary).to_frame("statistic")
    show("Table 2. The drift series", pd.concat([statistics, comparison.series_tests.drop(columns="null")]))
    show("Table 3. Orders of ARFIMA-HYGARCH", orders.criteria)
    show(f"Table 4. {fit.model.name}{'' if fit.converged else ' (NOT CONVERGED)'}", fit.estimates())
    show("Table 5. Residual tests", rows(residual_tests(fit)))
    show("Table 6. Kupiec p-values", by_level(comparison, "kupiec_p"))
    show("Table 7. Dynamic quantile p-values, the paper's form", by_level(comparison, "paper_dq_p"))
    pearson = {f"{k} parameters": diagnostics.pearson(fit.cdf(), parameters=k) for k in (0, len(fit.params))}
    show("Table 8. Pearson's test with 30 cells", rows(pearson))

    rolling = drift.compare_models(returns)
    columns = ["var", "es", "tick_loss", "rank", "p_value", "verdict"]
    show(f"Beyond the paper: 95% VaR and a backtest that is {rolling.backtest}", rolling.models[columns])


def weights(text: str) -> dict[str, float]:
    return {name: float(weight) for name, weight in (pair.split("=") for pair in text.split(","))}


def momentum() -> tuple[pd.Series, pd.DataFrame]:
    from skfolio.datasets import load_factors_dataset, load_sp500_index

    return load_factors_dataset()["MTUM"].tail(DAYS + 1), load_sp500_index()


def residual_tests(fit: volatility.Fit) -> dict[str, diagnostics.HypothesisTest]:
    scores = fit.standardised_residuals
    tests = {
        f"{name}({lags})": diagnostics.portmanteau(values, lags=lags, parameters=fitted, method="box-pierce")
        for name, values, fitted in (
            ("Q", scores, fit.model.mean_lags),
            ("Q2", scores**2, fit.model.variance_lags),
        )
        for lags in (10, 20, 30)
    }
    return tests | {f"ARCH({lags})": diagnostics.arch_lm(scores, lags=lags) for lags in (2, 5, 10)}


def rows(tests: dict[str, diagnostics.HypothesisTest]) -> pd.DataFrame:
    figures = [(test.statistic, test.df, test.p_value) for test in tests.values()]
    return pd.DataFrame(figures, list(tests), ["statistic", "df", "p_value"])


def by_level(comparison: drift.Comparison, column: str) -> pd.DataFrame:
    return comparison.backtests[column].unstack(["side", "confidence"], sort=False)


def show(title: str, frame: pd.DataFrame) -> None:
    print(f"\n{title}\n{frame.to_string(float_format='{:.4f}'.format, na_rep='-')}")


if __name__ == "__main__":
    try:
        main()
    except FundkeelError as error:
        sys.exit(str(error))

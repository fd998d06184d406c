"""Tables 1 to 5 and the twelve figures of Lai (2014): MCC, with a cap on CVaR in turbulent months.

The thesis' index data is not public. Give your own daily files:

    python examples/regime_switching_thesis.py --returns assets.csv --sectors sectors.csv --index sp500.csv

With no files it runs on US stocks that skfolio ships, under a cap that suits them.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import fundkeel
from fundkeel import allocation, regimes

PERIODS = {
    "bear": [("2000-04", "2001-10"), ("2002-01", "2002-10"), ("2007-10", "2009-03")],
    "crisis": [("2007-10", "2009-03")],
}
MEASURES = [
    "annual_return", "annual_stdev", "annual_downside_risk", "worst_month", "worst_rolling_month", "sharpe",
    "skewness", "excess_kurtosis", "weight_herfindahl", "risk_herfindahl", "max_drawdown",
]  # fmt: skip
PLAIN_NUMBERS = {"sharpe", "skewness", "excess_kurtosis", "weight_herfindahl", "risk_herfindahl"}


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--returns", help="daily prices or returns of the assets")
    parser.add_argument("--sectors", help="daily prices or returns of the sectors, for turbulence")
    parser.add_argument("--index", help="a market index for Figures 3 and 4 (its first series is used)")
    parser.add_argument("--regime-start", default="1990-01-02")
    parser.add_argument("--start", default="2000-01")
    parser.add_argument("--end", default="2013-12")
    parser.add_argument("--cap", type=float, help="on monthly CVaR: 0.03 for your files, 0.10 for the stocks")
    parser.add_argument("--estimator", default="modified")
    parser.add_argument("--literal", action="store_true", help="the thesis' text as printed; much slower")
    parser.add_argument("--figures", type=Path, help="a folder for the figures; by default a temporary one")
    arguments = parser.parse_args()
    if bool(arguments.returns) != bool(arguments.sectors):
        parser.error("give both --returns and --sectors, or neither")
    return arguments


def load(arguments):
    """The assets, the sectors and the index, as returns."""
    index = fundkeel.read_returns(arguments.index).iloc[:, 0].dropna() if arguments.index else None
    if arguments.returns:
        return fundkeel.read_returns(arguments.returns), fundkeel.read_returns(arguments.sectors), index
    try:
        from skfolio.datasets import load_sp500_dataset, load_sp500_index
    except ImportError:
        sys.exit("Give --returns and --sectors, or install the sample data with: pip install skfolio")
    stocks = load_sp500_dataset().pct_change().dropna()
    if index is None:
        index = load_sp500_index().iloc[:, 0].pct_change().dropna()
    return stocks[["JNJ", "JPM", "MSFT", "PG", "XOM"]], stocks.iloc[:, ::2], index


def show(title, frame):
    print(f"\n{title}\n{frame.to_string(float_format='{:z.2f}'.format, na_rep='')}")


def in_percent(measures):
    """A row per measure, with the rates times 100."""
    return measures.mul([1 if name in PLAIN_NUMBERS else 100 for name in measures.index], axis=0)


def print_tables(returns, result):
    def performance(periods, strategies):
        held = [period for period in periods if period in result.periods.index]
        return in_percent(result.periods.loc[(held, strategies), MEASURES].T).rename(
            columns={"other": "normal"}
        )

    whole = allocation.describe(returns.loc[: str(result.months[-1])])
    show("Table 1. Daily log returns, %", in_percent(whole.statistics.T))
    show("Table 2. MCC by period, %", performance(["all", "other", "bear", "crisis"], ["base"]))
    show("Table 3. The two states, averaged over the refits", result.regime_states)
    print(f"{result.signal.turbulent.loc[result.months].sum()} of {len(result.months)} months are turbulent.")
    if result.turbulent_assets is not None:
        show(
            "Table 4. Daily log returns in turbulent months, %",
            in_percent(result.turbulent_assets.statistics.T),
        )
    show(
        "Table 5. MCC (base) and the switched strategy, %",
        performance(["all", "turbulent", "crisis"], ["base", "switched"]),
    )
    evidence = result.evidence.mul([1 if name == "placebo_p" else 100 for name in result.evidence])
    show("Is the difference more than chance? (%, with its 95% interval from low to high)", evidence)
    show("Annual return by cost in basis points, %", 100 * result.costs)
    print(*(f"{notice.level}: {notice.message}" for notice in result.notices), sep="\n", file=sys.stderr)


def save_figures(result, folder):
    """The figures under the thesis' numbers."""
    figures = fundkeel.plot(result)
    index = "no index" if result.benchmark is None else f"{result.benchmark.name}, from 100"
    titles = [
        "Wealth from 1 in", "CVaR and concentration", "Monthly turbulence",
        index if index in figures else "Probability", "Predicted CVaR", "Concentration of the weights",
        "Concentration of the risk", "Weights: base", "Weights: switched", "Shares of risk: base",
        "Shares of risk: switched", "Wealth from 1, after costs",
    ]  # fmt: skip
    folder.mkdir(parents=True, exist_ok=True)
    for number, opening in enumerate(titles, start=1):
        figure = next(figure for title, figure in figures.items() if title.startswith(opening))
        figure.savefig(folder / f"figure_{number:02}.png", dpi=110)
    print(f"\nFigures 1 to {len(titles)} are in {folder}.")


def main():
    arguments = parse_arguments()
    returns, sectors, index = load(arguments)
    strategy = allocation.Strategy(
        method="thesis-literal" if arguments.literal else "mcc",
        estimator=arguments.estimator,
        horizon=21,
        cap=arguments.cap if arguments.cap is not None else 0.03 if arguments.returns else 0.10,
    )
    turbulence = regimes.turbulence(sectors.loc[arguments.regime_start : arguments.end])
    signal = regimes.signal(turbulence, start=arguments.start, end=arguments.end)
    periods = {
        name: spans
        for name, spans in PERIODS.items()
        if any(first <= arguments.end[:7] and last >= arguments.start[:7] for first, last in spans)
    }
    result = allocation.backtest(
        returns,
        strategy,
        signal=signal,
        start=arguments.start,
        end=arguments.end,
        periods=periods,
        cash_rate=0.02,
        benchmark=index,
    )
    print_tables(returns, result)
    save_figures(result, arguments.figures or Path(tempfile.mkdtemp(prefix="thesis_figures_")))


if __name__ == "__main__":
    try:
        main()
    except fundkeel.FundkeelError as error:
        sys.exit(f"error: {error}")

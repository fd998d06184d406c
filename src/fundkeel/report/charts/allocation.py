"""Charts of an allocation and of its backtest. The latter include the twelve figures of Lai (2014)."""

import pandas as pd

from fundkeel.allocation import Allocation, Backtest
from fundkeel.core.tables import in_words
from fundkeel.regimes import RegimeSignal
from fundkeel.report.chart import Areas, Bars, Chart, Lines, charts
from fundkeel.report.charts.risk import largest_rows, money_and_risk

_MOST_SERIES = 8
_SHADE = "Signalled turbulent"


@charts.register
def _allocation(result: Allocation) -> list[Chart]:
    found = [money_and_risk(result.weights, result.shares)]
    if result.holdings is not None:
        frame = pd.DataFrame({"Held": result.holdings, "Target": result.weights})
        found.append(Bars(title="Holdings and target", data=largest_rows(frame), unit="percent"))
    if result.signal is not None:
        found.append(_probability(result.signal, result.signal.probability.loc[: result.month].index))
    return found


@charts.register
def _backtest(result: Backtest) -> list[Chart]:
    tracks = dict(list(result.strategies.items())[:2])
    shade = None if result.signal is None else _shade(result.signal, result.months)

    def whose(name: str) -> str:
        return f": {name}" if len(tracks) > 1 else ""

    def compared(column: str) -> pd.DataFrame:
        return pd.DataFrame({in_words(name): track.decisions[column] for name, track in tracks.items()})

    def to_the_end(frame: pd.DataFrame) -> pd.DataFrame:
        """The last portfolio is held until the last date, so its step needs a width."""
        return pd.concat([frame, frame.iloc[-1:].set_axis(result.asset_returns.index[-1:])])

    wealth = pd.DataFrame({in_words(name): track.wealth for name, track in result.strategies.items()})
    cap = {} if result.strategy.cap is None else {"Cap": result.strategy.cap}
    found: list[Chart] = [
        Lines(title="Wealth from 1, after costs", data=wealth, muted=list(wealth.columns[2:]), shade=shade),
        *(
            Areas(
                title=f"Weights{whose(name)}",
                data=to_the_end(_main_columns(track.weights)),
                unit="percent",
                steps=True,
            )
            for name, track in reversed(tracks.items())
        ),
        Lines(
            title=f"Predicted CVaR ({result.strategy.cvar_rule.basis(result.periods_per_year)})",
            data=to_the_end(compared("cvar")),
            unit="percent",
            levels=cap,
            shade=shade,
            steps=True,
        ),
        *(
            Lines(
                title=f"Concentration of {what}",
                data=to_the_end(compared(column)),
                label="Herfindahl index: 0 is even",
                shade=shade,
                steps=True,
            )
            for what, column in (("the weights", "weight_herfindahl"), ("the risk", "risk_herfindahl"))
        ),
        *(
            Areas(
                title=f"Shares of risk{whose(name)}",
                data=to_the_end(_main_columns(track.shares.dropna())),
                unit="percent",
                steps=True,
            )
            for name, track in reversed(tracks.items())
            if track.shares.notna().any(axis=None)
        ),
        Lines(
            title=f"CVaR and concentration of risk{whose('base')}",
            data=to_the_end(tracks["base"].decisions[["cvar", "risk_herfindahl"]].rename(columns=in_words)),
            unit="percent",
            steps=True,
        ),
        _assets(result),
        *_market(result, shade),
    ]
    return [chart for chart in found if chart.data.notna().any(axis=None)]


def _main_columns(parts: pd.DataFrame) -> pd.DataFrame:
    if parts.shape[1] <= _MOST_SERIES:
        return parts
    kept = parts.abs().mean().nlargest(_MOST_SERIES - 1).index
    rest = parts.drop(columns=kept)
    return pd.concat([parts[kept], rest.sum(axis=1).rename(f"{rest.shape[1]:,} others")], axis=1)


def _assets(result: Backtest) -> Chart:
    largest = result.strategies["base"].weights.abs().mean().nlargest(_MOST_SERIES).index
    shown = result.asset_returns.loc[:, result.asset_returns.columns.isin(largest)]
    which = "the assets" if shown.shape == result.asset_returns.shape else "the largest holdings"
    return Lines(title=f"Wealth from 1 in {which}", data=(1 + shown).cumprod())


def _market(result: Backtest, shade: pd.Series | None) -> list[Chart]:
    found: list[Chart] = []
    market = None if result.benchmark is None else 100 * _at_month_ends(result.benchmark)
    if result.signal is not None:
        for name, values in result.signal.indicators.items():
            shown = _at_month_ends(values.loc[result.months[0] : result.months[-1]]).to_frame()
            # On a log scale an index and an indicator can share one axis.
            is_beside = market is not None and bool((shown > 0).all(axis=None))
            if is_beside:
                shown = pd.concat([shown, market.rename(f"{market.name}, from 100")], axis=1, sort=True)  # type: ignore[union-attr]
            found.append(Lines(title=f"Monthly {name}", data=shown, shade=shade, log=is_beside))
        found.append(_probability(result.signal, result.months))
    if market is not None:
        found.append(Lines(title=f"{market.name}, from 100", data=market.to_frame(), shade=shade))
    return found


def _probability(signal: RegimeSignal, months: pd.PeriodIndex) -> Chart:
    return Lines(
        title="Probability of the turbulent state, by holding month",
        data=signal.probability.loc[months].to_timestamp().to_frame("Probability"),
        unit="percent",
        shade=_shade(signal, months),
        steps=True,
    )


def _shade(signal: RegimeSignal, months: pd.PeriodIndex) -> pd.Series:
    return signal.turbulent.loc[months].to_timestamp().rename(_SHADE)


def _at_month_ends(series: pd.Series) -> pd.Series:
    return series.set_axis(series.index.to_timestamp(how="end").normalize())

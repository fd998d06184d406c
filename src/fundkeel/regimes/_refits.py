"""Month-end refits of the Markov model, each on what was known at the time."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Bools, Floats
from fundkeel.core.errors import InputError
from fundkeel.core.months import as_month, as_months, month_of
from fundkeel.core.notices import Notice, merged, warning
from fundkeel.regimes import _hamilton, _indicators, _markov
from fundkeel.regimes._indicators import Indicator
from fundkeel.regimes._signal import RegimeSignal

_COMBINATIONS: dict[str, Any] = {"any": np.max, "all": np.min, "mean": np.mean}


def signal(
    indicators: Any,
    *,
    months: int = 120,
    lag: int | Mapping[str, int] = 0,
    log: bool | Collection[str] = False,
    low_is_bad: bool | Collection[str] = False,
    combine: Literal["any", "all", "mean"] = "any",
    probability: Literal["filtered", "predicted"] = "filtered",
    entry: float = 0.5,
    exit: float | None = None,
    blend: bool = False,
    start: Any = None,
    end: Any = None,
) -> RegimeSignal:
    """For each holding month, whether the market was judged turbulent at the month-end before it.

    `indicators` is a `turbulence`, a dated Series, or a DataFrame or dict of several. Each is averaged
    by calendar month and is known `lag` months later. At every month-end the model of `fit` is refitted
    to its last `months` months. That gives the `filtered` probability of the latest value, or the one
    `predicted` for the holding month. `lag`, `log` and `low_is_bad` apply to all indicators or by name.

    Several probabilities `combine` as their largest (`any`), smallest (`all`) or `mean`. The signal comes
    on above `entry` and stays on while above `exit`. With `blend`, the `weight` of the turbulent rule is
    the probability itself. `start` and `end` bound the holding months; earlier data is still used.

    >>> import numpy as np, pandas as pd
    >>> days = pd.bdate_range("2015-01-01", "2020-12-31")
    >>> vix = pd.Series(np.random.default_rng(0).normal(15, 2, len(days)), days, name="vix")
    >>> vix["2016-01":"2016-06"] *= 2
    >>> vix["2020-03":"2020-05"] *= 2
    >>> found = signal(vix, months=60)
    >>> found.turbulent.index[found.turbulent].astype(str).tolist()
    ['2020-04', '2020-05', '2020-06']
    """
    months = checks.whole("months", months, at_least=_markov.LEAST_OBSERVATIONS, at_most=2400)
    combine = checks.choice("combine", combine, _COMBINATIONS)
    probability = checks.choice("probability", probability, ("filtered", "predicted"))
    blend = checks.choice("blend", blend, (False, True))
    entry = checks.number("entry", entry, above=0, below=1)
    exit = entry if exit is None else checks.number("exit", exit, above=0, at_most=entry)
    prepared = _indicators.prepare(indicators, lag, log, low_is_bad)
    earliest, first, last = _holding_months(prepared, months, start, end)

    # A signal with two thresholds remembers its past, so it is always run from the beginning.
    holding = np.arange(earliest if exit < entry else first, last + 1)
    shown = holding >= first
    index = as_months(holding[shown])
    histories = {one.name: _refit(one, holding.tolist(), months) for one in prepared}
    each = np.column_stack([history.table[probability] for history in histories.values()])
    combined = _COMBINATIONS[combine](each, axis=1)
    turbulent = _switch(combined, entry, exit)
    return RegimeSignal(
        probability=pd.Series(combined[shown], index, name="probability"),
        turbulent=pd.Series(turbulent[shown], index, name="turbulent"),
        weight=pd.Series((combined if blend else turbulent)[shown], index, name="weight", dtype=float),
        probabilities=pd.DataFrame(each[shown], index, list(histories)),
        refits={name: history.table[shown] for name, history in histories.items()},
        latest={name: history.latest for name, history in histories.items()},
        indicators={one.name: _known_values(one, last) for one in prepared},
        as_of=min(max(one.last_date for one in prepared), (index[-1] - 1).end_time.normalize()),
        months=months,
        entry=entry,
        exit=exit,
        blend=blend,
        rule=_in_words(prepared, months, combine, probability, entry, exit),
        notices=merged(*(one.notices for one in prepared), *(one.notices for one in histories.values())),
    )


@dataclass(frozen=True)
class _History:
    table: pd.DataFrame
    latest: _markov.RegimeFit
    notices: tuple[Notice, ...]


def _holding_months(prepared: list[Indicator], months: int, start: Any, end: Any) -> tuple[int, int, int]:
    """The earliest month that all indicators can signal, then the first and last of those asked for."""
    spans = []
    for one in prepared:
        ready = max(int(one.months[0]) + months - one.spacing, one.known_from)
        if ready > one.months[-1]:
            since, until, needed = as_months([one.months[0], one.months[-1], ready])
            raise InputError(
                f"{one.name} runs from {since} to {until}, and the first regime fit needs it up to {needed}. "
                "Give a longer history, or use fewer months (regime_months in a command)."
            )
        spans.append((ready + one.lag + 1, int(one.months[-1]) + one.lag + one.spacing))
    earliest, latest = max(first for first, _ in spans), min(last for _, last in spans)
    first = earliest if start is None else max(earliest, month_of("start", start).ordinal)
    last = latest if end is None else min(latest, month_of("end", end).ordinal)
    if first > last:
        cover = "; ".join(
            f"{one.name} can signal {as_month(since)} to {as_month(until)}"
            for one, (since, until) in zip(prepared, spans, strict=True)
        )
        raise InputError(f"No month asked for has a regime signal: {cover}. Change the dates or the data.")
    return earliest, first, last


def _refit(one: Indicator, holding: list[int], months: int) -> _History:
    spacing = one.spacing
    rows, stale, doubtful = [], [], []
    window, model, subject = slice(0, 0), None, ""
    for month in holding:
        stop = int(np.searchsorted(one.months, month - 1 - one.lag, side="right"))
        newest = int(one.months[stop - 1])
        if model is None or stop != window.stop:
            window = slice(int(np.searchsorted(one.months, newest - months, side="right")), stop)
            subject = f"{one.name} in the {months} months to {as_month(newest)}"
            if stop - window.start < _markov.LEAST_OBSERVATIONS:
                raise InputError(
                    f"There are {stop - window.start} values of {subject}, and a regime fit needs "
                    f"{_markov.LEAST_OBSERVATIONS}. Use more months, or a more frequent indicator."
                )
            model = _markov.estimate(one.values[window], subject, low_is_bad=one.low_is_bad)
        if month - one.lag - newest > spacing:
            stale.append(month)
        if model.collapsed or model.one_state or not model.converged:
            doubtful.append(month)
        steps = max((month - newest) // spacing, 1)
        chances = model.paths[_hamilton.FILTERED, -1], model.ahead(steps)
        rows.append((one.values[stop - 1], *chances, *model.means, *model.stdevs, model.p11, model.p22))
    assert model is not None
    columns = "value filtered predicted turbulent_mean calm_mean turbulent_stdev calm_stdev p11 p22"
    doubts = _markov.doubts(model, subject)
    return _History(
        pd.DataFrame(rows, as_months(holding), columns.split()),
        _markov.labelled(model, one.values[window], as_months(one.months[window]), doubts),
        (*doubts, *_past_doubts(one.name, stale, [month for month in doubtful if month != holding[-1]])),
    )


def _past_doubts(name: str, stale: list[int], doubtful: list[int]) -> list[Notice]:
    reasons = (
        (stale, "regime_stale", f"{name} has gaps, so an older value stood in"),
        (doubtful, "regime_refits_doubtful", f"The fit to {name} found no clear pair of states"),
    )
    return [
        warning(code, f"{text} for {len(found)} of the holding months, first {as_month(found[0])}.")
        for found, code, text in reasons
        if found
    ]


def _known_values(one: Indicator, last_holding: int) -> pd.Series:
    known = one.months + one.lag < last_holding
    return pd.Series(one.values[known], as_months(one.months[known]), name=one.name)


def _switch(probability: Floats, entry: float, exit: float) -> Bools:
    """On if the latest month outside the band between the thresholds was above it."""
    positions = np.arange(len(probability))
    last_above = np.maximum.accumulate(np.where(probability > entry, positions, -1))
    last_below = np.maximum.accumulate(np.where(probability <= exit, positions, -1))
    return np.asarray(last_above > last_below)


def _in_words(
    prepared: list[Indicator], months: int, combine: str, probability: str, entry: float, exit: float
) -> str:
    def described(one: Indicator) -> str:
        traits = {"in logs": one.log, f"lag {one.lag}": one.lag > 0, "low is bad": one.low_is_bad}
        held = ", ".join(trait for trait, holds in traits.items() if holds)
        return f"{one.name} ({held})" if held else one.name

    which = {"any": "largest ", "all": "smallest ", "mean": "mean "}[combine] if len(prepared) > 1 else ""
    until = f", until it falls to {100 * exit:g}%" if exit < entry else ""
    return (
        f"A month is turbulent when the {which}{probability} probability is above {100 * entry:g}% at the "
        f"month-end before{until}. Fitted each month to {months} months of "
        f"{' and '.join(map(described, prepared))}."
    )

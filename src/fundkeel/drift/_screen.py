"""Many funds against their benchmarks."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from fundkeel.core.errors import FundkeelError, InputError, listing
from fundkeel.core.parallel import Workers
from fundkeel.drift._league import Screen
from fundkeel.drift._mandate import Blend, Mandates, Market
from fundkeel.drift._settings import MODELS, Backtest, Settings
from fundkeel.drift.tasks import DETAILS, Failure, Preparer, Task, run_tasks


def screen(
    funds: pd.DataFrame | pd.Series | Mapping[str, pd.Series],
    benchmark: pd.DataFrame | pd.Series | None = None,
    *,
    mix: Mapping[str, float] | pd.Series | None = None,
    mixes: pd.DataFrame | None = None,
    cash_rate: float = 0.0,
    rates: pd.DataFrame | None = None,
    blend: Blend = "log",
    styles: pd.DataFrame | None = None,
    style_window: int | None = None,
    models: Sequence[str] = MODELS,
    mean: str = "arfima",
    dist: str = "skewt",
    confidence: float = 0.95,
    horizon: int = 1,
    backtest: Backtest = "rolling",
    window: int | None = None,
    refit_every: int | None = None,
    backtest_rows: int | None = None,
    periods_per_year: float | None = None,
    details: int = DETAILS,
    seed: int = 0,
    workers: Workers | None = None,
) -> Screen:
    """Run `drift_series`, `compare_models` and, given `styles`, `style_weights` on each fund, and rank them.

    `funds`, `benchmark` and `styles` are total-return levels by date. `mixes` replaces `mix` with a row
    of weights for each fund, and may have a `cash_rate` column. With no benchmark, each series' own log
    return is modelled. A fund that fails is listed in `failures`, unless it is the only one. The
    `details` funds with the largest VaR are kept in full.

    >>> import numpy as np
    >>> moves = np.random.default_rng(0).normal(0, [0.01, 0.001, 0.004], (300, 3))
    >>> moves[:, 1:] += moves[:, :1]
    >>> dates = pd.bdate_range("2024-01-01", periods=300)
    >>> prices = pd.DataFrame(np.exp(moves.cumsum(axis=0)), dates, ["index", "close", "loose"])
    >>> found = screen(prices[["close", "loose"]], prices["index"], models=["riskmetrics"], backtest="none")
    >>> found.league["tracking_error"].round(2).to_dict()
    {'loose': 0.06, 'close': 0.02}
    """
    settings = Settings(
        models=models,
        mean=mean,
        dist=dist,
        confidence=confidence,
        horizon=horizon,
        backtest=backtest,
        window=window,
        refit_every=refit_every,
        backtest_rows=backtest_rows,
        seed=seed,
    )
    preparer = Preparer(settings, periods_per_year=periods_per_year, styles=styles, style_window=style_window)
    mandates = None
    if benchmark is not None or rates is not None:
        mandates = Mandates(Market.of(benchmark, rates, blend), mix, mixes, cash_rate)
    elif mix is not None or mixes is not None or styles is not None or cash_rate or blend != "log":
        raise InputError("mix, mixes, cash_rate, blend and styles need a benchmark. Give one.")
    if isinstance(funds, pd.Series):
        funds = funds.to_frame("fund" if funds.name is None else funds.name)
    keys = _keys(funds)

    def tasks() -> Iterator[Task | Failure]:
        for name, key in keys.items():
            try:
                yield preparer.from_levels(name, funds[key], mandates.of(name) if mandates else None)
            except FundkeelError as error:
                yield Failure(name, error)

    return run_tasks(
        tasks(),
        total=len(keys),
        settings=settings,
        benchmarked=mandates is not None,
        workers=workers or Workers(),
        details=details,
    )


def _keys(funds: Any) -> dict[str, Any]:
    if not isinstance(funds, pd.DataFrame | Mapping) or not len(funds.keys()):
        raise InputError(
            "funds must be a table with a column of levels for each fund, or a mapping of Series."
        )
    names = pd.Index([str(key) for key in funds])
    if not names.is_unique:
        raise InputError(
            f"funds has more than one {listing(names[names.duplicated()].unique())}. Rename them."
        )
    return dict(zip(names, funds, strict=True))

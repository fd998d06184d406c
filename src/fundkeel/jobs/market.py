"""The liability and the market that the options of `options.market` describe."""

from typing import Any

from fundkeel.jobs.balance_sheet import load_liabilities, load_rates
from fundkeel.jobs.workspace import Workspace
from fundkeel.liabilities import Liabilities, surplus
from fundkeel.options.market import MarketOptions

_ASSUMPTIONS = (
    "keys", "rate_volatility", "key_correlation", "breakeven_volatility", "breakeven_rate_correlation",
    "volatilities", "growth_rate_correlation",
)  # fmt: skip


def load_obligation(options: MarketOptions, workspace: Workspace) -> Liabilities | surplus.Guarantee:
    if options.guarantee is None or options.guaranteed_rate is None or options.term is None:
        return load_liabilities(options, workspace)
    return surplus.Guarantee(
        amount=options.guarantee,
        rate=options.guaranteed_rate,
        term=options.term,
        participation=options.participation,
    )


def load_market(options: MarketOptions, workspace: Workspace, **further: Any) -> surplus.Market:
    history = None
    if options.curve is not None and options.rate_volatility is None and options.key_correlation is None:
        said = len(workspace.notices)
        quotes = load_rates(options, workspace, options.date)
        del workspace.notices[said:]  # they are given when the day's curve is read
        if quotes.dated:
            history = surplus.key_rate_history(
                quotes.rates,
                date=options.date,
                keys=options.keys,
                curve_kind=quotes.kind,
                compounding=options.compounding,
            )
    return surplus.Market(
        rate_history=history, **{name: getattr(options, name) for name in _ASSUMPTIONS}, **further
    )

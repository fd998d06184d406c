"""The two kinds of liability, a pension plan's benefits and an insurer's guarantee, as claims."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fundkeel.bonds import Curve, checked_curve
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, info
from fundkeel.liabilities._flows import Liabilities, as_liabilities, cash_flows
from fundkeel.liabilities.surplus._claims import Calls, Claims
from fundkeel.liabilities.surplus._market import Market

_INFLATION_STEP = 0.001
_ONE_IN_200 = 2.5758293035489


@dataclass(frozen=True, kw_only=True)
class Guarantee:
    """An insurer owes G + participation x max(amount x S - G, 0) after `term` years.

    G = amount (1 + rate)^term is guaranteed, and S is the growth of the market's first growth asset. The
    bonus is valued as an option, with interest rates that move. No policy lapses.

    >>> round(Guarantee(amount=100, rate=0.02, term=2).guaranteed, 2)
    104.04
    """

    amount: float
    rate: float
    term: int
    participation: float = 0.0

    def __post_init__(self) -> None:
        checks.number("amount", self.amount, at_least=1e-9, at_most=1e15)
        checks.rate("rate", self.rate, at_least=-0.05, at_most=0.15)
        checks.whole("term", self.term, at_most=50)
        checks.rate("participation", self.participation, at_least=0, at_most=1)

    @property
    def guaranteed(self) -> float:
        return float(self.amount * (1 + self.rate) ** self.term)


@dataclass(frozen=True, kw_only=True, eq=False)
class Obligation:
    """`flows` are the known payments, `market` is fitted to them, and `topics` is what moves them."""

    flows: Liabilities
    claims: Claims
    market: Market
    topics: frozenset[str]
    notices: tuple[Notice, ...] = ()


def obligation(liabilities: Any, curve: Curve, market: Market) -> Obligation:
    date = checked_curve(curve).date
    if isinstance(liabilities, Guarantee):
        flows, share = (
            cash_flows({liabilities.term: liabilities.guaranteed}, date=date),
            liabilities.participation,
        )
        value = flows.present_values(curve)
        bonus = Calls(
            term=liabilities.term, units=np.array([share * liabilities.amount]), strikes=share * value
        )
        claims = Claims(
            times=flows.times, fixed=value[None], indexed=np.zeros((1, 1)), calls=bonus if share else None
        )
        topics = {"rates", "growth"} if share else {"rates"}
        message = f"The bonus follows {market.growth[0]}, the first growth asset. No policy lapses."
        notices = (info("bonus_reference", message),) if share else ()
        return Obligation(
            flows=flows, claims=claims, market=market, topics=frozenset(topics), notices=notices
        )

    flows = as_liabilities(liabilities, curve=date)
    values, due = flows.present_values(curve), flows.amounts != 0
    if values @ flows.times <= 0:
        raise InputError("The liabilities have no positive duration. Give the benefits without any income.")
    values, times, linked = values[due], flows.times[due], np.zeros(np.count_nonzero(due))
    if (assumed := flows.indexation) is not None:
        # The share that follows prices one for one, which a cap or floor makes less than what is indexed.
        steps = (_INFLATION_STEP, -_INFLATION_STEP)
        amounts = np.subtract(
            *(flows.amounts_with_inflation(step)[due] / flows.amounts[due] for step in steps)
        )
        prices = np.subtract(*(assumed.prices(times, step) / assumed.prices(times) for step in steps))
        linked = np.round(amounts / prices, 9)
    ageing: Floats = times
    if flows.longevity:
        stressed = next(iter(flows.longevity.values()))[due] / flows.amounts[due]
        if (rise := float(values @ stressed / values.sum() - 1)) > 1e-9:
            ageing, market = np.log(np.maximum(stressed, 1)), market._with_longevity(rise / _ONE_IN_200)
    claims = Claims(
        times=times,
        fixed=(values * (1 - linked))[:, None],
        indexed=(values * linked)[:, None],
        ageing=ageing * values.sum() / (values @ ageing),
    )
    topics = {"rates", "longevity", *(["inflation"] if linked.any() else [])}
    return Obligation(flows=flows, claims=claims, market=market, topics=frozenset(topics))

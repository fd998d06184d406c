"""The report's section on cash-flow matching."""

from fundkeel.core.units import show
from fundkeel.liabilities import Match
from fundkeel.options.match import MatchOptions
from fundkeel.report.chart import charts
from fundkeel.report.view import Figure, View

_READING = (
    "These bonds, held to maturity, pay every liability on time whatever rates do, provided that none "
    "defaults or is called. The ledger replays their coupons and principal against the payments, apart from "
    "the optimiser, and its closing cash is never negative. A shadow price is what one more unit due on that "
    "date would cost today."
)


def view(result: Match, options: MatchOptions) -> View:
    count, last = len(result.holdings), result.ledger.index[-1]
    held = f"{count:,} bond{'' if count == 1 else 's'}"
    if result.initial_cash > 1e-6 * result.cost:
        held += f" and {show(result.initial_cash, 'money')} of cash"
    money = "in today's money" if result.real else "not discounted"
    return View(
        finding=(
            f"It costs {show(result.cost, 'money')} to meet {show(result.payments, 'money')} of "
            f"{'real ' if result.real else ''}payments up to {show(last)}, with {held}."
        ),
        figures=[
            Figure("match_cost", "Cost of the match", result.cost, "money", "with accrued interest"),
            Figure("payments", "Payments covered", result.payments, "money", money),
            Figure("bonds_bought", "Bonds bought", count, "count", "held to maturity"),
            Figure("initial_cash", "Initial cash", result.initial_cash, "money", "part of the cost"),
        ],
        as_of=options.date,
        lead_tables=("summary", "holdings", "ledger"),
        charts=lambda: charts(result),
        reading=_READING,
        data={
            "cost": result.cost,
            "initial_cash": result.initial_cash,
            "payments": result.payments,
            "unused_cash": result.unused_cash,
            "gap": result.gap,
            "holdings": result.holdings,
            "ledger": result.ledger.join(result.shadow_prices).reset_index().to_dict("records"),
        },
    )

"""What the report shows of `pension`."""

from fundkeel.core.units import show
from fundkeel.options.pension import PensionOptions
from fundkeel.report.chart import charts
from fundkeel.report.view import Figure, View
from fundkeel.retirement import Pension


def view(result: Pension, options: PensionOptions) -> View:
    when = f"at {result.retire_age}"
    return View(
        finding=(
            f"Paying {result.contribution_rate:.1%} of salary and earning {result.annual_return:.1%} a year "
            f"buys a pension of {show(result.monthly_pension, 'money')} a month {when}, which is "
            f"{result.replacement_ratio:.0%} of final salary."
        ),
        figures=[
            Figure("replacement_ratio", "Replacement ratio", result.replacement_ratio, "percent", when),
            Figure("monthly_pension", "Monthly pension", result.monthly_pension, "money", f"{when}, level"),
            Figure("balance", "Balance", result.balance, "money", when),
        ],
        as_of=None,
        lead_tables=["summary", "grid"] if len(result.grid) > 1 else ["summary"],
        charts=lambda: charts(result),
        reading=(
            "The return is the same every year, so this is one outcome and not a forecast of the range. "
            "Amounts are in the money of the year of retirement, and the pension does not rise with "
            f"prices. It is certain up to age {result.longevity_age} and paid for life after that."
        ),
        data={
            "balance": result.balance,
            "monthly_pension": result.monthly_pension,
            "replacement_ratio": result.replacement_ratio,
            "final_salary": result.final_salary,
            "price": result.price,
            "longevity_price": result.longevity_price,
            "grid": result.grid.reset_index().to_dict("records"),
        },
    )

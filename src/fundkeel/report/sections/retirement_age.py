"""What the report shows of `retirement-age`."""

import math

from fundkeel.options.retirement_age import RetirementAgeOptions
from fundkeel.report.chart import charts
from fundkeel.report.sections.glide_path import chance
from fundkeel.report.view import Figure, View
from fundkeel.retirement import RetirementAge


def view(result: RetirementAge, options: RetirementAgeOptions) -> View:
    plan, basis = result.plan, f"{result.paths:,} paths"
    in_time, median, late = result.success, result.quantiles[0.5], result.quantiles[0.95]
    finding = (
        f"Paying {options.contribution_rate:.1%} of salary buys a pension of {plan.replacement:.0%} of "
        f"final salary by age {plan.retire_age} on {chance(in_time)} of paths. "
    )
    if math.isnan(late):
        finding += f"On {chance(result.never)} it is still out of reach at {result.last_age}."
    else:
        finding += f"Half get there by {median:.0f}, and 95% by {late:.0f}."
    return View(
        finding=finding,
        figures=[
            Figure("success", "Able to retire in time", in_time, "percent", f"by {plan.retire_age}, {basis}"),
            Figure("median_age", "Median retirement age", median, "integer", basis),
            Figure("late_age", "Age by which 95% can retire", late, "integer", basis),
            Figure(
                "never", "Never able to retire", result.never, "percent", f"by {result.last_age}, {basis}"
            ),
        ],
        as_of=result.as_of and result.as_of.date(),
        lead_tables=["summary"],
        charts=lambda: charts(result),
        reading=(
            "On each path the member works and pays in until the fund first buys the target pension. "
            "Annuities get cheaper with age, so nearly every path gets there in the end: read the late "
            "ages as failures. Paths that never do are left out of the mean, and deaths before retirement "
            "are not counted."
        ),
        data={
            "success": in_time,
            "mean_age": result.mean_age,
            "mean_age_error": result.mean_age_error,
            "sd_age": result.sd_age,
            "quantiles": result.quantiles,
            "never": result.never,
            "last_age": result.last_age,
            "distribution": result.distribution,
            "paths": result.paths,
        },
    )

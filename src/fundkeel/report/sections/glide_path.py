"""What the report shows of `glide-path`."""

from typing import Any

from fundkeel.options.glide_path import GlidePathOptions
from fundkeel.report.chart import charts
from fundkeel.report.view import Figure, View
from fundkeel.retirement import GlidePath, GlidePathsByAge, Outcome

_READING = (
    "The weights were chosen on one set of simulated paths, and every outcome is measured on a fresh set. "
    "The standard errors cover that sampling only: the scenarios' assumptions matter far more. Weights in "
    "the first years move little money, so they are the least certain. A path succeeds if its fund buys "
    "the target pension."
)


def view(result: GlidePath | GlidePathsByAge, options: GlidePathOptions) -> View:
    return _one_age(result) if isinstance(result, GlidePath) else _several_ages(result)


def _one_age(result: GlidePath) -> View:
    plan, values = result.plan, result.outcome.measures["value"]
    basis = _basis(result)
    figures = [
        _success(result),
        Figure("contribution_rate", "Contribution rate", result.contribution_rate, "percent", "of salary"),
        Figure(
            "replacement_median", "Median replacement ratio", values["replacement_median"], "percent", basis
        ),
        Figure("replacement_low", "Replacement ratio, 1 in 20", values["replacement_low"], "percent", basis),
    ]
    finding = (
        f"Paying {result.contribution_rate:.1%} of salary from {plan.start_age} buys a pension of "
        f"{plan.replacement:.0%} of final salary at {plan.retire_age} on {chance(result.success)} of fresh "
        "paths."
    )
    if result.comparisons:
        rivals = ", ".join(f"{name} {chance(rival.success)}" for name, rival in result.comparisons.items())
        finding += f" At the same rate: {rivals}."
    elif result.success < 0.85 and (needed := result.outcome.contribution_for_success[0.9]) <= 1:
        finding += f" A 90% chance with these weights needs {needed:.1%}."
    else:
        finding += f" One path in twenty gets {values['replacement_low']:.0%} of salary or less."
    lead = ["weights", "comparison" if result.comparisons else "outcome", "validation", "contributions"]
    return View(
        finding=finding,
        figures=figures,
        as_of=result.as_of and result.as_of.date(),
        lead_tables=[*lead, *(["delay"] if result.delayed_age else [])],
        charts=lambda: charts(result),
        reading=_READING,
        data=_data(result),
    )


def _several_ages(result: GlidePathsByAge) -> View:
    first, last = (result.glide_paths[pick(result.glide_paths)] for pick in (min, max))

    def at(found: GlidePath) -> str:
        earned = found.validation.at["objective", "fresh"]
        return (
            f"{earned:.1%} a year at {found.plan.retire_age}, where {chance(1 - found.success)} of paths "
            "fall short"
        )

    ends = [last] if first is last else [first, last]
    chances = [_success(found, f"age {age}") for age, found in result.glide_paths.items()]
    return View(
        finding=f"The highest return within the limit is {', and '.join(map(at, ends))}.",
        figures=[chances[-1], *chances[:-1][:1]],
        watched=chances[1:-1],
        as_of=last.as_of and last.as_of.date(),
        lead_tables=["ages", *(["comparison"] if last.comparisons else [])],
        charts=lambda: charts(result),
        reading=_READING,
        data={
            **_data(last),
            "summary": result.summary,
            "ages": {age: _data(found) for age, found in result.glide_paths.items()},
        },
    )


def _basis(result: GlidePath) -> str:
    return f"at {result.plan.retire_age}, {len(result.outcome.funds):,} fresh paths"


def _success(result: GlidePath, subject: str | None = None) -> Figure:
    return Figure(
        "success", "Chance of meeting the target", result.success, "percent", _basis(result), subject
    )


def chance(share: float) -> str:
    """Rounding may not turn a near certainty into a certainty."""
    return "over 99%" if 0.995 <= share < 1 else "under 1%" if 0 < share <= 0.005 else f"{share:.0%}"


def _outcome(outcome: Outcome) -> dict[str, Any]:
    return {
        "success": outcome.success,
        "measures": outcome.measures,
        "contribution_for_success": outcome.contribution_for_success,
    }


def _data(result: GlidePath) -> dict[str, Any]:
    response = result.response
    return {
        "retire_age": result.plan.retire_age,
        "contribution_rate": result.contribution_rate,
        "weights": result.weights.to_dict("records"),
        "from_ages": result.weights.index,
        **_outcome(result.outcome),
        "validation": result.validation,
        "comparisons": {name: _outcome(rival) for name, rival in result.comparisons.items()},
        "delayed_age": result.delayed_age,
        "response": None
        if response is None
        else {"pivots": response["pivot", "fund"], "behind": response["behind"], "ahead": response["ahead"]},
        "fund_quantiles": result.outcome.fund_quantiles,
        "returns": result.returns,
        "paths": result.paths,
        "fresh_paths": len(result.outcome.funds),
        "converged": result.converged,
    }

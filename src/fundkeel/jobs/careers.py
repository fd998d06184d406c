"""From the retirement commands' options to a plan, its scenarios and the rules that it may follow."""

from dataclasses import fields
from typing import Any

from fundkeel import files, mortality, retirement, scenarios
from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import info, warning
from fundkeel.files.careers import describes_economy, read_glide_path, read_paths
from fundkeel.jobs.life_tables import load_life_table
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.careers import CareerOptions, ProjectionOptions


def table_of(options: CareerOptions, workspace: Workspace) -> mortality.LifeTable:
    table = load_life_table(workspace, year=options.start_year)
    if "table" not in options.model_fields_set:
        message = f"No table was given, so the annuity is priced on {table.name}, Taiwan's male annuitants."
        workspace.notices.append(info("default_table", message))
    if options.start_year is not None and table.base_year is None:
        raise InputError(
            f"start_year has no effect until the year of table {table.name} is known. Give table_year."
        )
    return table


def arguments_for(kind: Any, options: CareerOptions, **given: Any) -> dict[str, Any]:
    """The options that have the names of a dataclass's fields."""
    return {field.name: getattr(options, field.name) for field in fields(kind)} | given


def plan_of(options: ProjectionOptions, workspace: Workspace) -> retirement.Plan:
    if options.monthly_salary is not None and not options.balance:
        message = "With no balance the results are the same at any salary, so monthly_salary is not used."
        workspace.notices.append(info("salary_unused", message))
    return retirement.Plan(**arguments_for(retirement.Plan, options, table=table_of(options, workspace)))


def scenarios_of(
    options: ProjectionOptions, workspace: Workspace
) -> scenarios.ScenarioModel | scenarios.Scenarios:
    kind = options.generator
    if kind == "wilkie":
        return scenarios.Wilkie(
            options.calibration, parameters=options.parameters, with_property=options.with_property
        )
    if kind == "file":
        return scenarios.Scenarios.from_frame(workspace.read("returns", read_paths).frame)
    terms: dict[str, Any] = {
        "distribution": kind,
        "cir": scenarios.Cir(**options.cir) if options.cir else None,
        "rate_correlations": options.rate_correlations,
    }
    if options.returns is None:
        return scenarios.CorrelatedFunds(options.means, options.volatilities, options.correlations, **terms)
    aligned = files.align(
        [workspace.read("returns", files.read_series)], start=options.start, end=options.end
    )
    workspace.notices.extend(aligned.notices)
    history, periods = aligned.returns[0], options.periods_per_year
    if indicators := [name for name in history if describes_economy(name)]:
        message = (
            f"Every series is taken as a fund that members can hold, including {listing(indicators)}. "
            "Choose the real funds with series."
        )
        workspace.notices.append(warning("indicator_as_fund", message))
    if kind == "bootstrap":
        return scenarios.Bootstrap(history, bootstrap_years=options.bootstrap_years, periods_per_year=periods)
    fitted = scenarios.CorrelatedFunds.fit(history, periods_per_year=periods, **terms)
    if options.means is None:
        return fitted
    if set(options.means) != set(history):
        raise InputError(
            f"means names {listing(options.means)}, but the history has {listing(history)}. Give a mean for "
            "each of those, or keep only some of them with series."
        )
    funds = scenarios.CorrelatedFunds(options.means, fitted.volatilities, fitted.correlations, **terms)
    funds.as_of = fitted.as_of
    return funds


def rules_of(options: ProjectionOptions, workspace: Workspace) -> dict[str, Any]:
    rules: dict[str, Any] = {}
    mixes: dict[str, Any] = {"growth_mix": options.growth_mix, "safe_mix": options.safe_mix}
    if options.weights is not None:
        rules["Present path"] = workspace.read(
            "weights", read_glide_path, retire_age=options.retire_age
        ).weights
    if options.mix is not None:
        rules["Fixed mix"] = options.mix
    if options.lifestyle_years is not None:
        rules["Lifestyle"] = retirement.Lifestyle(**mixes, years=options.lifestyle_years)
    if options.tipp_floor is not None:
        rules["TIPP"] = retirement.Tipp(**mixes, floor=options.tipp_floor, multiplier=options.tipp_multiplier)
    return rules

"""`fundkeel retirement-age`."""

from fundkeel import retirement
from fundkeel.core.errors import listing
from fundkeel.core.notices import warning
from fundkeel.jobs.careers import plan_of, rules_of, scenarios_of
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.retirement_age import RetirementAgeOptions


def run(options: RetirementAgeOptions, workspace: Workspace) -> retirement.RetirementAge:
    plan, scenarios = plan_of(options, workspace), scenarios_of(options, workspace)
    equal = dict.fromkeys(scenarios.assets, 1 / len(scenarios.assets))
    rule = next(iter(rules_of(options, workspace).values()), equal)
    if rule is equal and len(equal) > 1:
        message = f"No mix or weights were given, so the fund is split equally among {listing(equal)}."
        workspace.notices.append(warning("equal_weights", message))
    return retirement.retirement_age(scenarios, plan, rule, paths=options.paths, seed=options.seed)

"""`fundkeel glide-path`."""

from typing import Any

from fundkeel import retirement
from fundkeel.jobs.careers import arguments_for, plan_of, rules_of, scenarios_of
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.glide_path import GlidePathOptions

_OBJECTIVES: dict[str, Any] = {
    kind.name: kind
    for kind in (
        retirement.SquaredError,
        retirement.Shortfall,
        retirement.Ratio,
        retirement.LowestContribution,
        retirement.HighestReturn,
    )
}
_PASSED_ON = {
    "block_years",
    "min_weight",
    "max_weight",
    "max_contribution_rate",
    "responsive",
    "solver",
    "paths",
    "seed",
}


def run(options: GlidePathOptions, workspace: Workspace) -> retirement.GlidePath | retirement.GlidePathsByAge:
    plan, scenarios = plan_of(options, workspace), scenarios_of(options, workspace)
    kind = _OBJECTIVES[options.objective]
    choices = {name: getattr(options, name) for name in _PASSED_ON}
    choices |= {"objective": kind(**arguments_for(kind, options)), "compare": rules_of(options, workspace)}
    if options.last_retire_age is None:
        return retirement.glide_path(scenarios, plan, **choices)
    return retirement.glide_paths_by_age(
        scenarios,
        plan,
        last_retire_age=options.last_retire_age,
        risk_limit_step=options.risk_limit_step,
        workers=workspace.workers,
        **choices,
    )

"""Where a calculation's paths come from: a generator, or a set that was made elsewhere."""

from typing import Any

from fundkeel.core import checks
from fundkeel.core.errors import InputError
from fundkeel.core.memory import check_memory
from fundkeel.retirement._plan import Career, Plan, series_needed
from fundkeel.scenarios import ScenarioModel, Scenarios

PATHS = 50_000
FEWEST_PATHS = 20


def check_inputs(scenarios: Any, plan: Any, paths: int | None) -> None:
    if not isinstance(scenarios, ScenarioModel | Scenarios):
        raise InputError("scenarios must be a model from fundkeel.scenarios, such as Wilkie(), or its paths.")
    if not isinstance(plan, Plan):
        raise InputError("plan must be a fundkeel.retirement.Plan.")
    if paths is not None:
        if isinstance(scenarios, Scenarios):
            raise InputError("paths has no effect on scenarios that are already drawn. Leave it out.")
        checks.whole("paths", paths, at_least=FEWEST_PATHS)


def career_on(
    scenarios: ScenarioModel | Scenarios,
    plan: Plan,
    *,
    years: int,
    paths: int | None,
    seed: int,
    fresh: bool = True,
) -> Career:
    """The plan on given paths, or on so many years of new ones."""
    if isinstance(scenarios, ScenarioModel):
        paths = paths or PATHS
        check_room(scenarios, years, paths)
        scenarios = scenarios.simulate(years, paths, seed=seed, fresh=fresh, series=series_needed(plan))
    if scenarios.paths < FEWEST_PATHS:
        raise InputError(f"There are only {scenarios.paths} paths to work on. Give thousands.")
    return Career(plan, scenarios)


def check_room(model: ScenarioModel, years: int, paths: int) -> None:
    """Returns are held before and after fees, beside the wages, the yields and the account's history."""
    check_memory(paths, (years + 1) * (2 * len(model.assets) + 7))

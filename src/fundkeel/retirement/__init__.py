"""Will the members retire on enough? Pensions, glide paths, contribution rates and retirement ages."""

from fundkeel.retirement._by_age import GlidePathsByAge, glide_paths_by_age
from fundkeel.retirement._glide_path import glide_path
from fundkeel.retirement._glide_result import GlidePath
from fundkeel.retirement._objectives import HighestReturn, LowestContribution, Ratio, Shortfall, SquaredError
from fundkeel.retirement._outcome import Outcome, score
from fundkeel.retirement._pension import Pension, pension
from fundkeel.retirement._plan import Plan
from fundkeel.retirement._retirement_age import RetirementAge, retirement_age
from fundkeel.retirement._rules import Lifestyle, Tipp
from fundkeel.retirement._tail import shortfall_risk

__all__ = [
    "GlidePath",
    "GlidePathsByAge",
    "HighestReturn",
    "Lifestyle",
    "LowestContribution",
    "Outcome",
    "Pension",
    "Plan",
    "Ratio",
    "RetirementAge",
    "Shortfall",
    "SquaredError",
    "Tipp",
    "glide_path",
    "glide_paths_by_age",
    "pension",
    "retirement_age",
    "score",
    "shortfall_risk",
]

"""What a glide path can be chosen for. Amounts are in first-year salaries, and variances divide by N."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from fundkeel.core import checks
from fundkeel.core.errors import InputError
from fundkeel.retirement._tail import Measure, Risk, Tail, checked_risk


@dataclass(frozen=True, kw_only=True)
class SquaredError:
    """Minimise E[(fund - k target)^2]: objective 1 of Huang and Yang (2008), or 2 with k = 1.2.

    A surplus is penalised as much as a shortfall, so the target is met about half the time. `unbiased` also
    makes the mean fund equal k times the mean target, and needs the contribution rate to be free.

    >>> SquaredError(target_multiple=1.2).name
    'squared-error'
    """

    name: ClassVar[str] = "squared-error"
    target_multiple: float = 1.0
    unbiased: bool = False

    def __post_init__(self) -> None:
        checks.rate("target_multiple", self.target_multiple, at_least=0.1, at_most=10)
        checks.choice("unbiased", self.unbiased, (True, False))


@dataclass(frozen=True, kw_only=True)
class Shortfall:
    """Minimise E[max(k target - fund, 0)^2] at a given contribution rate. A surplus costs nothing.

    >>> Shortfall().target_multiple
    1.0
    """

    name: ClassVar[str] = "shortfall"
    target_multiple: float = 1.0

    def __post_init__(self) -> None:
        checks.rate("target_multiple", self.target_multiple, at_least=0.1, at_most=10)


@dataclass(frozen=True, kw_only=True)
class Ratio:
    """Maximise E[fund] / (rate + risk_aversion Var(fund - target)): objective 3 of Huang and Yang (2008).

    >>> Ratio(risk_aversion=0.0005).name
    'ratio'
    """

    name: ClassVar[str] = "ratio"
    risk_aversion: float = 0.001

    def __post_init__(self) -> None:
        checks.number("risk_aversion", self.risk_aversion, at_least=1e-9, at_most=1000)


@dataclass(frozen=True, kw_only=True)
class LowestContribution:
    """Minimise the contribution rate at which the fund beats its target on a share `success` of paths.

    The search aims `margin` higher, so that the chance is likelier to hold on fresh paths.

    >>> LowestContribution(success=0.9, margin=0.005).name
    'lowest-contribution'
    """

    name: ClassVar[str] = "lowest-contribution"
    success: float = 0.9
    margin: float = 0.0

    def __post_init__(self) -> None:
        checks.rate("success", self.success, at_least=0.25, at_most=0.999)
        if self.success + checks.rate("margin", self.margin, at_least=0) > 0.999 + 1e-12:
            raise InputError("success and margin add up to more than 0.999. Lower one of them.")


@dataclass(frozen=True, kw_only=True)
class HighestReturn:
    """Maximise the average yearly return while a measure of 1 - fund / target is at most `risk_limit`.

    These are equations 13 and 14 of Huang and Yang (2008); `shortfall_risk` defines the measures. Their own
    reading is `tail="conditional"` with `return_measure="policy-average"`, the mean return of the weights
    whatever money they are applied to. `realised` is the account's own yearly return, averaged over years and
    paths. The search keeps `margin` inside the limit, so that it is likelier to hold on fresh paths.

    >>> HighestReturn(risk_limit=0.4, margin=0.01).measure
    'cte'
    """

    name: ClassVar[str] = "highest-return"
    risk_limit: float
    measure: Measure = "cte"
    confidence: float = 0.75
    tail: Tail = "unconditional"
    return_measure: Literal["realised", "policy-average"] = "realised"
    margin: float = 0.0

    def __post_init__(self) -> None:
        checked_risk(self.measure, self.confidence, self.tail)
        checks.choice("return_measure", self.return_measure, ("realised", "policy-average"))
        checks.rate("margin", self.margin, at_least=0)
        if self.measure != "variance":
            checks.rate("risk_limit", self.risk_limit, at_least=-1, at_most=1)
        elif self.tail == "conditional":
            raise InputError("The variance is of all paths, so it has no conditional tail. Leave tail out.")
        else:
            checks.number("risk_limit", self.risk_limit, above=0)


Objective = SquaredError | Shortfall | Ratio | LowestContribution | HighestReturn


def risk_of(objective: HighestReturn) -> Risk:
    return Risk(objective.measure, objective.confidence, objective.tail)

"""What a final funding ratio is worth. Every policy is fitted to and judged by one of these."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError

# A fund that pays benefits can run dry, and a power has no value there.
_QUADRATIC_BELOW = 0.25
_SEGMENTS = 30


class Utility(ABC):
    """A rising, concave score of the final funding ratio (or of wealth, where there is no liability)."""

    @abstractmethod
    def __call__(self, ratios: Any) -> Floats: ...

    @abstractmethod
    def slope(self, ratios: Any) -> Floats: ...

    @abstractmethod
    def equivalent(self, utilities: Any) -> Floats:
        """The sure ratio that scores the same: the certainty equivalent."""

    @abstractmethod
    def segments(self, around: float) -> tuple[Floats, Floats]:
        """Kinks and the slopes before, between and after them: the score as a linear programme needs it."""


@dataclass(frozen=True)
class PowerUtility(Utility):
    """U(F) = F^(1 - g) / (1 - g), or ln F at g = 1, continued as a parabola below F = 0.25.

    >>> utility = PowerUtility(2)
    >>> round(float(utility.equivalent(utility([0.8, 1.2]).mean())), 6)
    0.96
    """

    risk_aversion: float = 5.0

    def __post_init__(self) -> None:
        checks.number("risk_aversion", self.risk_aversion, at_least=0.1, at_most=20)

    def __call__(self, ratios: Any) -> Floats:
        logs, under = np.log(np.maximum(ratios, _QUADRATIC_BELOW)), self._under(ratios)
        power = self._power
        value = np.exp(power * logs) / power if power else logs
        scores: Floats = value - _QUADRATIC_BELOW**power * under * (1 + self.risk_aversion * under / 2)
        return scores

    def slope(self, ratios: Any) -> Floats:
        above = np.maximum(ratios, _QUADRATIC_BELOW) ** -self.risk_aversion
        slopes: Floats = above * (1 + self.risk_aversion * self._under(ratios))
        return slopes

    def equivalent(self, utilities: Any) -> Floats:
        aversion, power, join = self.risk_aversion, self._power, self(_QUADRATIC_BELOW)
        above = np.maximum(utilities, join)
        ratios = np.maximum(power * above, 1e-300) ** (1 / power) if power else np.exp(above)
        deficit = (above - utilities) / _QUADRATIC_BELOW**power
        sure: Floats = ratios - _QUADRATIC_BELOW * (np.sqrt(1 + 2 * aversion * deficit) - 1) / aversion
        return sure

    def segments(self, around: float) -> tuple[Floats, Floats]:
        steps = np.linspace(-1, 1, _SEGMENTS + 3)
        reach = min(1.2, 6 / self.risk_aversion)
        points = around + max(around, _QUADRATIC_BELOW) * np.expm1(reach * steps * (1 + steps**2) / 2)
        return points[1:-1], self.slope((points[1:] + points[:-1]) / 2)

    @property
    def _power(self) -> float:
        """Zero where the power is so near a logarithm that its constant would swamp it."""
        return 1 - self.risk_aversion if abs(1 - self.risk_aversion) > 1e-5 else 0.0

    @staticmethod
    def _under(ratios: Any) -> Floats:
        depth: Floats = np.maximum(1 - np.asarray(ratios) / _QUADRATIC_BELOW, 0)
        return depth


@dataclass(frozen=True, kw_only=True)
class ShortfallUtility(Utility):
    """U(F) = reward x what exceeds `target` - penalty x what falls short of it.

    >>> ShortfallUtility(target=80, penalty=4)([78, 83]).tolist()
    [-8.0, 3.0]
    """

    target: float = 1.0
    penalty: float = 4.0
    reward: float = 1.0

    def __post_init__(self) -> None:
        checks.number("target", self.target, above=0, at_most=1e18)
        checks.number("reward", self.reward, at_least=1e-6, at_most=1e6)
        checks.number("penalty", self.penalty, at_least=self.reward, at_most=1e6)

    def __call__(self, ratios: Any) -> Floats:
        scores: Floats = self.slope(ratios) * (np.asarray(ratios) - self.target)
        return scores

    def slope(self, ratios: Any) -> Floats:
        return np.where(np.asarray(ratios) < self.target, float(self.penalty), float(self.reward))

    def equivalent(self, utilities: Any) -> Floats:
        sure: Floats = self.target + utilities / np.where(
            np.asarray(utilities) < 0, self.penalty, self.reward
        )
        return sure

    def segments(self, around: float) -> tuple[Floats, Floats]:
        return np.array([self.target], dtype=float), np.array([self.penalty, self.reward], dtype=float)


def checked_utility(utility: Any) -> Utility:
    if utility is None:
        return PowerUtility()
    if not isinstance(utility, Utility):
        raise InputError(f"utility must be a PowerUtility or a ShortfallUtility, not {utility!r}.")
    return utility

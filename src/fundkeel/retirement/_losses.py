"""The smooth objectives as losses, each with its gradient's seeds and its Gauss-Newton curvature."""

from dataclasses import dataclass

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.retirement._objectives import Ratio, Shortfall, SquaredError

_TINY = 1e-300


@dataclass(frozen=True)
class SquaredLoss:
    """The mean squared gap to `aim`, or with `one_sided` of its shortfalls only."""

    aim: Floats
    one_sided: bool

    def gaps(self, funds: Floats) -> Floats:
        gaps = funds - self.aim[: len(funds)]
        return np.minimum(gaps, 0) if self.one_sided else gaps

    def value(self, funds: Floats, rate: float) -> float:
        gaps = self.gaps(funds)
        return float(gaps @ gaps) / len(gaps)

    def slopes(self, funds: Floats, rate: float) -> tuple[Floats, float]:
        """The derivatives by each path's fund, and by the rate directly."""
        return 2 * self.gaps(funds) / len(funds), 0.0

    def curvature(self, jacobian: Floats, funds: Floats) -> Floats:
        paths = jacobian.shape[1]
        if self.one_sided:
            jacobian = jacobian[:, self.gaps(funds[:paths]) < 0]
        return np.asarray(2 * (jacobian @ jacobian.T) / paths)

    def best_scale(self, funds: Floats) -> float:
        """The factor on the rate that is best, where the fund is proportional to it."""
        return float(funds @ self.aim) / max(float(funds @ funds), _TINY)


@dataclass(frozen=True)
class RatioLoss:
    """The reciprocal of objective 3."""

    aim: Floats
    risk_aversion: float

    def value(self, funds: Floats, rate: float) -> float:
        return (rate + self.risk_aversion * float((funds - self.aim).var())) / _mean(funds)

    def slopes(self, funds: Floats, rate: float) -> tuple[Floats, float]:
        gaps = funds - self.aim
        seeds = 2 * self.risk_aversion * (gaps - gaps.mean()) - self.value(funds, rate)
        return seeds / (_mean(funds) * len(funds)), 1 / _mean(funds)

    def curvature(self, jacobian: Floats, funds: Floats) -> Floats:
        jacobian = jacobian - jacobian.mean(axis=1, keepdims=True)
        return np.asarray(
            2 * self.risk_aversion * (jacobian @ jacobian.T) / (jacobian.shape[1] * _mean(funds))
        )

    def best_scale(self, funds: Floats) -> float:
        return float(self.aim.std()) / max(float(funds.std()), 1e-30)


Loss = SquaredLoss | RatioLoss


def loss_of(objective: SquaredError | Shortfall | Ratio, target: Floats) -> Loss:
    if isinstance(objective, Ratio):
        return RatioLoss(target, objective.risk_aversion)
    return SquaredLoss(objective.target_multiple * target, isinstance(objective, Shortfall))


def _mean(funds: Floats) -> float:
    return max(float(funds.mean()), 1e-100)

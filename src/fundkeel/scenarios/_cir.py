"""The Cox-Ingersoll-Ross short rate, stepped from its exact distribution."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.memory import check_memory
from fundkeel.scenarios._model import random_stream


@dataclass(frozen=True, kw_only=True)
class Cir:
    """dr = speed (long_run - r) dt + sigma sqrt(r) dw, from `initial`. Rates compound continuously.

    Each step is a scaled noncentral chi-square, so no step size biases it and no rate is negative.

    >>> model = Cir(speed=0.25, long_run=0.0413, sigma=0.08, initial=0.0168)
    >>> round(float(model.zero_price(5)), 6), model.simulate(5, 100).shape
    (0.873518, (6, 100))
    """

    speed: float
    long_run: float
    sigma: float
    initial: float

    def __post_init__(self) -> None:
        checks.number("speed", self.speed, at_least=1e-4, at_most=20)
        checks.rate("long_run", self.long_run, at_least=1e-5)
        checks.rate("sigma", self.sigma, at_least=1e-4, at_most=1)
        checks.rate("initial", self.initial, at_least=0)

    def simulate(
        self, years: int, paths: int, *, steps_per_year: int = 1, seed: int = 0, fresh: bool = False
    ) -> Floats:
        """Rates with axes (step, path). Row 0 is today's."""
        per_year = checks.whole("steps_per_year", steps_per_year, at_most=366)
        steps = checks.whole("years", years, at_most=1000) * per_year
        check_memory(checks.whole("paths", paths), steps + 4)
        random = random_stream(seed, fresh=fresh)
        rates = np.full((steps + 1, paths), float(self.initial))
        for step in range(steps):
            rates[step + 1] = self.step(rates[step], random, years=1 / per_year)
        return rates

    def step(
        self, rates: Floats, random: np.random.Generator, *, years: float = 1.0, normals: Floats | None = None
    ) -> Floats:
        """The rates `years` later. Given `normals` drive the move, so that it can correlate with others."""
        scale = self.sigma**2 * -math.expm1(-self.speed * years) / (4 * self.speed)
        freedom = 4 * self.speed * self.long_run / self.sigma**2
        noncentrality = rates * math.exp(-self.speed * years) / scale
        if normals is None:
            return scale * random.noncentral_chisquare(freedom, noncentrality)
        from scipy.special import chndtrix, gammaincinv, ndtr

        draws: Any
        if freedom > 1:
            # The draw splits exactly into a shifted normal, squared, and a central chi-square. Turning the
            # given normals with new ones shares them between the two in step with each part's variance.
            angle = np.arctan(np.sqrt((freedom - 1) / (1 + 2 * noncentrality)))
            cos, sin, own = np.cos(angle), np.sin(angle), random.standard_normal(len(rates))
            central = 2 * gammaincinv((freedom - 1) / 2, ndtr(np.clip(sin * normals - cos * own, -7, 7)))
            draws = (cos * normals + sin * own + np.sqrt(noncentrality)) ** 2 + central
        else:
            draws = chndtrix(ndtr(np.clip(normals, -7, 7)), freedom, noncentrality)
        return np.asarray(scale * draws)

    def zero_price(self, maturity: float, rates: Any = None) -> Floats:
        """The price of 1 due in `maturity` years, with no risk premium, at each short rate or today's."""
        maturity = checks.number("maturity", maturity, at_least=0, at_most=1000)
        root = math.sqrt(self.speed**2 + 2 * self.sigma**2)
        grown = -math.expm1(-root * maturity)
        denominator = (self.speed + root) * grown + 2 * root * (1 - grown)
        level = math.log(2 * root / denominator) + (self.speed - root) * maturity / 2
        short = checks.floats("rates", self.initial if rates is None else rates)
        return np.exp(
            2 * self.speed * self.long_run / self.sigma**2 * level - 2 * grown / denominator * short
        )

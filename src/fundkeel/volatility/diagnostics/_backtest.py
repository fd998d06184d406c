"""Every test of one series of VaR forecasts, and a verdict."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.errors import InputError
from fundkeel.core.notices import warning
from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table, table
from fundkeel.core.units import Unit
from fundkeel.volatility.diagnostics import _null
from fundkeel.volatility.diagnostics._coverage import Light, christoffersen, kupiec, traffic_light
from fundkeel.volatility.diagnostics._dynamic_quantile import dynamic_quantile
from fundkeel.volatility.diagnostics._hypothesis import HypothesisTest
from fundkeel.volatility.diagnostics._inputs import Side, beside, sign_of
from fundkeel.volatility.diagnostics._ranking import tick_losses

Verdict = Literal["passed", "too many", "too few", "predictable"]

_SIGNIFICANCE = 0.05
_FEWEST_DAYS = 20


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class VarBacktest(Result):
    """What `backtest_var` returns. `breaches` is true on each day beyond the VaR.

    >>> backtest_var([0.0] * 99 + [-3.0], [-2.0] * 100, confidence=0.99).count
    1
    """

    confidence: float
    side: Side
    breaches: pd.Series
    kupiec: HypothesisTest
    independence: HypothesisTest
    conditional_coverage: HypothesisTest
    dynamic_quantile: HypothesisTest
    traffic_light: Light
    tick_loss: float

    @property
    def n(self) -> int:
        return len(self.breaches)

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.breaches.to_numpy()))

    @property
    def expected(self) -> float:
        return self.n * (1 - self.confidence)

    @property
    def verdict(self) -> Verdict:
        """From the exact p-values at 5%: Kupiec's for the number of breaches, then the dynamic quantile's."""
        if _rejects(self.kupiec):
            return "too many" if self.count > self.expected else "too few"
        return "predictable" if _rejects(self.dynamic_quantile) else "passed"

    def tables(self) -> dict[str, pd.DataFrame]:
        rows: dict[str, tuple[Any, Unit]] = {
            "Periods": (self.n, "count"),
            "Breaches": (self.count, "count"),
            "Expected": (self.expected, "number"),
            "Traffic light": (self.traffic_light, "text"),
            "Tick loss": (self.tick_loss, "number"),
            "Verdict": (self.verdict, "text"),
        }
        tests = (self.kupiec, self.independence, self.conditional_coverage, self.dynamic_quantile)
        units: dict[str, Unit] = {
            "statistic": "number", "df": "count", "p_value": "p_value", "exact_p_value": "p_value"
        }  # fmt: skip
        frame = pd.DataFrame(
            {column: [getattr(test, column) for test in tests] for column in units},
            pd.Index([test.name for test in tests], name="test"),
        )
        note = f"The {self.side} side at {100 * self.confidence:.12g}%."
        return {
            "summary": summary_table("VaR backtest", rows, note=note),
            "tests": table(frame, "Tests", units=units),
        }


def _rejects(test: HypothesisTest) -> bool:
    return test.exact_p_value is not None and test.exact_p_value < _SIGNIFICANCE


def backtest_var(
    returns: Any,
    quantile: Any,
    *,
    confidence: float,
    side: Side = "long",
    paths: int = _null.PATHS,
    seed: int = 0,
) -> VarBacktest:
    """Judge VaR forecasts by the Kupiec, Christoffersen and dynamic quantile tests and the tick loss.

    `quantile` is the forecast for each day as a signed return: minus the VaR of a long position. A
    breach is a return below it on the long side, and above it on the short side.

    >>> noise = np.random.default_rng(0).normal(size=1000)
    >>> backtest_var(noise, np.full(1000, -1.0), confidence=0.99).verdict
    'too many'
    """
    confidence, sign = checks.confidence(confidence), sign_of(side)
    level, realised, rows = beside("quantile", quantile, returns)
    if len(level) < _FEWEST_DAYS:
        raise InputError(
            f"A backtest needs {_FEWEST_DAYS} forecasts, not {len(level)}. Give a longer history."
        )
    hits = sign * realised < sign * level
    count, n = int(hits.sum()), len(hits)
    notices = []
    if count > n / 2:
        message = f"Most days are breaches. Check that quantile is a signed return of the {side} side."
        notices.append(warning("quantile_sign", message))
    return VarBacktest(
        confidence=confidence,
        side=side,
        breaches=pd.Series(hits, rows, name="breach"),
        kupiec=kupiec(count, n, confidence=confidence),
        independence=christoffersen(
            hits, confidence=confidence, method="independence", paths=paths, seed=seed
        ),
        conditional_coverage=christoffersen(hits, confidence=confidence, paths=paths, seed=seed),
        dynamic_quantile=dynamic_quantile(hits, level, confidence=confidence, paths=paths, seed=seed),
        traffic_light=traffic_light(count, n, confidence=confidence),
        tick_loss=float(tick_losses(sign * realised, sign * level, 1 - confidence).mean()),
        notices=tuple(notices),
    )

"""A discount curve: its rates, its shifts and what lies beyond its last point."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from fundkeel.bonds import _smith_wilson
from fundkeel.bonds._dates import LONGEST_TERM
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.result import Result
from fundkeel.core.tables import table

Compounding = Literal["annual", "half-yearly", "quarterly", "continuous"]
TIMES_A_YEAR = {"annual": 1, "half-yearly": 2, "quarterly": 4, "continuous": 0}

_SHOWN = (0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50)


def to_continuous(rates: Any, compounding: str) -> Any:
    times = TIMES_A_YEAR[checks.choice("compounding", compounding, TIMES_A_YEAR)]
    return times * np.log1p(rates / times) if times else rates


def from_continuous(rates: Any, compounding: str) -> Any:
    times = TIMES_A_YEAR[checks.choice("compounding", compounding, TIMES_A_YEAR)]
    return times * np.expm1(rates / times) if times else rates


@dataclass(frozen=True, eq=False)
class _Shift:
    terms: Floats
    sizes: Floats
    compounding: str

    def applied(self, times: Floats, log_discounts: Floats) -> Floats:
        zero = -log_discounts / np.where(times > 0, times, 1)
        moved = from_continuous(zero, self.compounding) + np.interp(times, self.terms, self.sizes)
        shifted: Floats = -to_continuous(moved, self.compounding) * times
        return shifted


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Curve(Result):
    """Discount factors by term. Make one with `par_curve`, `spot_curve`, `forward_curve` or `flat_curve`.

    Terms are years of 365 days. log d(t) is linear between the `terms`, from d(0) = 1, and the last
    forward rate holds beyond them. `basis` says in words what the curve was built from.

    >>> from fundkeel.bonds import spot_curve
    >>> spot_curve({1: 0.02, 2: 0.03}).discount([1, 2]).round(4).tolist()
    [0.9804, 0.9426]
    """

    terms: Floats
    basis: str
    date: pd.Timestamp | None = None
    last_liquid: float = np.inf
    _log_discounts: Floats
    _wilson: _smith_wilson.SmithWilson | None = None
    _shifts: tuple[_Shift, ...] = ()
    _before_spread: "Curve | None" = None

    @property
    def extrapolation(self) -> str:
        """What is assumed beyond `last_liquid` years, in words."""
        if self._wilson is not None:
            ufr, alpha = np.expm1(self._wilson.omega), self._wilson.alpha
            return f"Smith-Wilson, with an ultimate forward rate of {ufr:.2%} and a speed of {alpha:.4g}"
        last = self.forward_rates(self.terms[-1], self.terms[-1] + 1)
        return f"the last forward rate, {last:.2%} a year, held flat"

    def discount(self, years: Any) -> Any:
        """The value now of 1 paid after each term, in the shape of `years`."""
        return np.exp(self._log_discount(years))

    def zero_rates(self, years: Any, *, compounding: Compounding = "annual") -> Any:
        """The spot rate to each term."""
        return self.forward_rates(0.0, np.maximum(_terms(years), 1e-6), compounding=compounding)

    def forward_rates(self, start: Any, end: Any, *, compounding: Compounding = "annual") -> Any:
        """The rate a year from each term in `start` to the one in `end`."""
        length = _terms(end) - _terms(start)
        if (length <= 0).any():
            raise InputError("end must be later than start.")
        return from_continuous((self._log_discount(start) - self._log_discount(end)) / length, compounding)

    def shifted(self, shift: Any, *, compounding: Compounding = "continuous") -> Self:
        """The curve with its zero rates raised: by one number, or by a Series or mapping of them by term.

        A shift by term is linear between its terms and level outside them.
        """
        checks.choice("compounding", compounding, TIMES_A_YEAR)
        by_term = pd.Series(shift if isinstance(shift, Mapping | pd.Series) else {0.0: shift}, dtype=object)
        if by_term.empty:
            raise InputError("shift is empty. Give a number, or one for each term.")
        terms = _terms(by_term.index)
        sizes = np.array([checks.rate("shift", size, at_least=-0.2, at_most=0.2) for size in by_term])
        order = np.argsort(terms)
        before = self._before_spread and self._before_spread.shifted(shift, compounding=compounding)
        move = _Shift(terms[order], sizes[order], compounding)
        return replace(self, _shifts=(*self._shifts, move), _before_spread=before)

    def smith_wilson(
        self, *, ufr: float, convergence_speed: float | None = None, last_liquid: float | None = None
    ) -> Self:
        """The curve through the points up to `last_liquid` years, with forward rates that tend to `ufr`.

        d(t) = exp(-wt) + W(t, u) z, with w = log(1 + ufr), W the Wilson function, and z fitted at the
        points u. `convergence_speed` is W's alpha, which by default follows the Solvency II rule.
        """
        ufr = checks.rate("ufr", ufr, at_least=-0.05, at_most=0.2)
        alpha = convergence_speed
        if alpha is not None:
            alpha = checks.number("convergence_speed", alpha, at_least=0.01, at_most=2)
        points = self.terms
        if last_liquid is not None:
            points = points[points <= checks.number("last_liquid", last_liquid, at_least=points[0])]
        wilson = _smith_wilson.fit(points, self._log_discount(points), ufr, alpha)
        before = self._before_spread
        before = before and before.smith_wilson(ufr=ufr, convergence_speed=alpha, last_liquid=last_liquid)
        return replace(self, _wilson=wilson, _shifts=(), last_liquid=float(points[-1]), _before_spread=before)

    def without_spread(self) -> "Curve":
        """The market's curve, on which bonds and swaps are valued when liabilities carry a spread."""
        return self._before_spread or self

    def tables(self) -> dict[str, pd.DataFrame]:
        years = np.array(_SHOWN)
        columns = {
            "discount_factor": self.discount(years),
            "spot_rate": self.zero_rates(years),
            "forward_rate": self.forward_rates(years, years + 1),
        }
        note = f"From {self.basis}. Rates compound annually; a forward rate is for the year after its term."
        if np.isfinite(self.last_liquid):
            note += f" Beyond {self.last_liquid:g} years: {self.extrapolation}."
        units: Any = dict.fromkeys(columns, "fine_percent") | {"years": "years", "discount_factor": "number"}
        frame = pd.DataFrame(columns, pd.Index(years, name="years"))
        return {"curve": table(frame, "Discount curve", units=units, note=note)}

    def _log_discount(self, years: Any) -> Floats:
        times = _terms(years)
        if self._wilson is not None:
            found = self._wilson.log_discount(times)
        else:
            found = log_linear(self.terms, self._log_discounts[None], times.reshape(1, -1))
            found = found.reshape(times.shape)
        for shift in self._shifts:
            found = shift.applied(times, found)
        return found


def log_linear(terms: Floats, log_discounts: Floats, times: Floats) -> Floats:
    """log d at `times`, with a row of `log_discounts` and of `times` for each curve."""
    knots, levels = np.r_[0.0, terms], np.pad(log_discounts, ((0, 0), (1, 0)))
    slopes = np.diff(levels) / np.diff(knots)
    left = np.searchsorted(terms[:-1], times)
    found: Floats = np.take_along_axis(slopes, left, 1) * (times - knots[left])
    return found + np.take_along_axis(levels, left, 1)


def checked_curve(curve: Any) -> Curve:
    if not isinstance(curve, Curve):
        raise InputError(
            f"curve must be a Curve, not a {type(curve).__name__}. "
            "Make one with par_curve, spot_curve, forward_curve or flat_curve from fundkeel.bonds."
        )
    return curve


def _terms(years: Any) -> Floats:
    times = checks.floats("years", years)
    if not ((times >= 0) & (times <= 2 * LONGEST_TERM)).all():
        raise InputError(f"Terms must be years from the valuation date, from 0 to {2 * LONGEST_TERM}.")
    return times

"""A list of bonds on one date: their flows, prices, yields and sensitivities."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse

from fundkeel.bonds._curve import Curve, checked_curve
from fundkeel.bonds._dates import common_date
from fundkeel.bonds._key_rates import KEYS, rising_terms, tents
from fundkeel.bonds._schedule import Schedule
from fundkeel.bonds._yields import yield_measures
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.result import Result
from fundkeel.core.tables import table

Side = Literal["buy", "sell"]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Bonds(Result):
    """Bonds that have not matured. Make them with `bond_list` or `bonds_from_flows`.

    `terms` has a row per bond: `kind` (fixed, index-linked or floating), `coupon`, `frequency`, `maturity`,
    the clean prices `buy` and `sell` (NaN if not quoted), `accrued`, `index_ratio` and `max_face`.
    `flows` is a sparse matrix of bonds by `times` (years from `date`), per 100 of face. Prices and flows
    of index-linked bonds are real: multiply by `index_ratio` for today's money.

    >>> from fundkeel.bonds import bond_list
    >>> note = {"coupon": [0.0425], "maturity": ["2031-06-30"], "price": [100]}
    >>> bond_list(note, date="2024-08-29").terms["accrued"].round(6).tolist()
    [0.692935]
    """

    date: pd.Timestamp | None
    terms: pd.DataFrame
    times: Floats
    dates: pd.DatetimeIndex | None
    flows: sparse.csr_array
    matured: pd.Index
    _schedule: Schedule | None = None

    def invoice(self, side: Side = "buy") -> pd.Series:
        """What 100 of face settles for: index ratio x (clean price + accrued). NaN without a price."""
        return (self._dirty(side) * self.terms["index_ratio"]).rename("invoice")

    def cash_flows(self) -> pd.DataFrame:
        """What 100 of face pays, with a row per date and a column per bond."""
        rows = pd.Index(self.times, name="years") if self.dates is None else self.dates.rename("date")
        return pd.DataFrame(self.flows.toarray().T, rows, self.terms.index)

    def yields(
        self, side: Side = "buy", *, last_period: Literal["compound", "simple"] = "compound"
    ) -> pd.DataFrame:
        """Yield, modified duration and convexity: dirty price = sum CF_k (1 + y/f)^-(w + k).

        w is the part of a period left to the next coupon. `last_period="simple"` quotes a bond with one
        flow left at simple interest. An index-linked bond's yield is real. A floater, or a bond without
        a price, has none.
        """
        simple = checks.choice("last_period", last_period, ("compound", "simple")) == "simple"
        prices = self._dirty(side).mask(self.terms["kind"] == "floating").to_numpy()
        counts = np.diff(self.flows.indptr).astype(np.int64)
        periods = self._schedule.periods() if self._schedule else self.times[self.flows.indices]
        frequency = self.terms["frequency"].to_numpy()
        measures = yield_measures(self.flows.data, periods, counts, frequency, prices, simple_last=simple)
        columns = dict(zip(("yield", "modified_duration", "convexity"), measures, strict=True))
        payments = np.add.reduceat(self.flows.data > 0, self.flows.indptr[:-1], dtype=np.int64)
        return pd.DataFrame({**columns, "payments_left": payments}, self.terms.index)

    def values(self, curve: Curve) -> pd.DataFrame:
        """The dirty `value` of 100 of face on a curve, with its Fisher-Weil `duration` and `convexity`.

        These are sum CF d(t), and the means of t and t^2 weighted by CF d(t). Index-linked bonds need a
        real curve. A floater's flows are unknown, so its figures are NaN.
        """
        sums = self._sums(curve, self.times[:, None] ** np.arange(1, 3))
        columns = {"value": sums[:, 0], "duration": sums[:, 1], "convexity": sums[:, 2]}
        return pd.DataFrame(columns, self.terms.index)

    def key_rate_durations(self, curve: Curve, *, keys: Any = KEYS) -> pd.DataFrame:
        """sum CF d(t) t tent_k(t) / value, for moves in continuous zero rates. A row sums to `duration`."""
        terms = rising_terms("keys", keys)
        sums = self._sums(curve, self.times[:, None] * tents(self.times, terms))
        return pd.DataFrame(sums[:, 1:], self.terms.index, terms)

    def tables(self) -> dict[str, pd.DataFrame]:
        shown = self.terms[["kind", "coupon", "maturity", "buy", "accrued"]].join(self.yields())
        units: Any = dict.fromkeys(("buy", "accrued"), "price") | {
            "kind": "text", "coupon": "fine_percent", "maturity": "years", "yield": "fine_percent",
            "modified_duration": "years", "convexity": "number", "payments_left": "count",
        }  # fmt: skip
        note = "Per 100 of face. Yields are at the buying price, and real for index-linked bonds."
        return {"bonds": table(shown, "Bonds", units=units, note=note)}

    def _dirty(self, side: str) -> pd.Series:
        return self.terms[checks.choice("side", side, ("buy", "sell"))] + self.terms["accrued"]

    def _sums(self, curve: Curve, loadings: Floats) -> Floats:
        """Each bond's value, and then the mean of each loading, weighted by present value."""
        common_date(bonds=self.date, curve=checked_curve(curve).date)
        discounts = curve.discount(self.times)[:, None]
        sums: Floats = self.flows @ np.hstack([discounts, discounts * loadings])
        sums[:, 1:] /= sums[:, :1]
        sums[self.terms["kind"].array == "floating"] = np.nan
        return sums


def checked_bonds(bonds: Any) -> Bonds:
    if not isinstance(bonds, Bonds):
        raise InputError(
            f"bonds must come from bond_list or bonds_from_flows, not be a {type(bonds).__name__}."
        )
    return bonds

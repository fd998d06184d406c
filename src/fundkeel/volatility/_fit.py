"""A model with its parameters on one series."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.tables import summary_table, table
from fundkeel.core.units import Unit
from fundkeel.volatility._conditional import Conditional
from fundkeel.volatility._forecast import Forecast, forecast
from fundkeel.volatility._inference import KINDS, Binding, covariances, information_criteria
from fundkeel.volatility._parameters import Units, parameters_of
from fundkeel.volatility._persistence import persistence, shocks_of
from fundkeel.volatility._problem import Problem
from fundkeel.volatility._shocks import Shocks


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit(Conditional):
    """What `fit` and `evaluate` return. Every figure is in the units of the series and for one period.

    `next_mean` and `next_volatility` are for the day after the last. `estimated` is False for parameters
    that were given. `quantile`, `var`, `es` and `cdf` are in sample: `rolling` gives them out of sample.

    >>> from fundkeel import volatility
    >>> truth = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8}
    >>> returns = volatility.simulate(truth, rows=2000, dist="normal")
    >>> result = volatility.fit(returns, dist="normal")
    >>> bool(abs(result.params["beta"] - 0.8) < 2 * result.standard_errors()["beta"])
    True
    """

    loglik: float
    n: int
    converged: bool
    estimated: bool
    next_mean: float
    next_volatility: float
    _values: Floats
    _theta: Floats
    _units: Units
    _binding: Binding
    _weights: Floats | None

    @cached_property
    def params(self) -> pd.Series:
        return pd.Series(self._values, parameters_of(self.model).names.copy(), name="estimate")

    @property
    def on_bound(self) -> tuple[str, ...]:
        """The parameters that a bound or a constraint holds."""
        return self._binding.names

    @cached_property
    def shocks(self) -> Shocks:
        return shocks_of(self.model, self._theta)

    @cached_property
    def criteria(self) -> pd.Series:
        """The Akaike, Shibata, Schwarz and Hannan-Quinn criteria, per observation. Lower is better."""
        return information_criteria(self.loglik, len(self._values), self.n)

    @cached_property
    def weights(self) -> pd.Series | None:
        """The weight of each past shock in a long-memory variance, by lag. None for the other models."""
        if self._weights is None:
            return None
        rounded = np.where((self._weights < 0) & (self._weights > -1e-11), 0.0, self._weights)
        return pd.Series(rounded, pd.RangeIndex(1, len(rounded) + 1, name="lag"), name="weight")

    @cached_property
    def persistence(self) -> float:
        """The share of the variance that carries on. At 1 or more, shocks do not die out.

        It is alpha + beta in GARCH, alpha E(|z| - gamma z)^delta + beta in APARCH, beta in EGARCH, and the
        sum of the untruncated weights in the long-memory models.
        """
        return persistence(self.model, self._theta)

    def covariance(self, kind: str = "robust") -> pd.DataFrame:
        """The covariance of the estimates.

        With H the negative Hessian and S the daily scores, "hessian" is the inverse of H, "opg" that of S'S,
        and "robust" is H^-1 S'S H^-1. It is NaN for the reasons that `estimates` notes.
        """
        names, matrix = self.params.index, self._covariances.get(checks.choice("kind", kind, KINDS))
        found = pd.DataFrame(math.nan if matrix is None else matrix, names, names, dtype=float)
        held = names.isin(self.on_bound)
        return found.mask(held[:, None] | held)

    def standard_errors(self, kind: str = "robust") -> pd.Series:
        errors = np.sqrt(np.diag(self.covariance(kind)))
        return pd.Series(errors, self.params.index, name="standard_error")

    def estimates(self, kind: str = "robust") -> pd.DataFrame:
        """The parameters with their standard errors and two-sided normal p-values."""
        errors = self.standard_errors(kind)
        frame = pd.DataFrame({"estimate": self.params, "standard_error": errors})
        frame["p_value"] = [math.erfc(abs(ratio) / math.sqrt(2)) for ratio in self.params / errors]
        frame["on_bound"] = frame.index.isin(self.on_bound)
        units: dict[str, Unit] = {
            "estimate": "number",
            "standard_error": "number",
            "p_value": "p_value",
            "on_bound": "text",
        }
        title = "Parameters" if self.converged else "Parameters where the search stopped (not converged)"
        return table(frame, title, units=units, note=self._errors_note(kind))

    def forecast(
        self, horizon: int = 1, *, confidence: float = 0.95, paths: int | None = None, seed: int = 0
    ) -> Forecast:
        """The mean, variance, VaR and ES of the next `horizon` periods. See `Forecast`.

        `paths` defaults to 20,000, or enough to put 100 beyond the VaR, as far as the horizon allows.
        """
        return forecast(self, horizon=horizon, confidence=confidence, paths=paths, seed=seed)

    def tables(self) -> dict[str, pd.DataFrame]:
        rows: dict[str, tuple[object, Unit]] = {
            "Observations": (self.n, "count"),
            "Log-likelihood": (self.loglik, "number"),
            **({"Converged": (self.converged, "text")} if self.estimated else {}),
            "Persistence": (self.persistence, "number"),
        }
        if self.weights is not None:
            rows["Lags kept"] = (len(self.weights), "count")
            rows["Sum of their weights"] = (float(self.weights.sum()), "number")
            rows["Smallest weight"] = (float(self.weights.min()), "number")
        rows["Next mean"] = (self.next_mean, "number")
        rows["Next volatility"] = (self.next_volatility, "number")
        rows |= {name.title().replace("_", "-"): (value, "number") for name, value in self.criteria.items()}
        note = "In the units of the series, for one period. The last four are criteria per observation."
        return {"summary": summary_table(self.model.name, rows, note=note), "parameters": self.estimates()}

    def _problem(self) -> Problem:
        return Problem(self.model, self._days.returns, self._units)

    @cached_property
    def _covariances(self) -> dict[str, Floats | None]:
        if not (self.estimated and self.converged and len(self._values)):
            return {}
        return covariances(self._problem(), self._theta, self._binding)

    def _errors_note(self, kind: str) -> str:
        if not self.estimated:
            return "The parameters were given, so they have no standard errors."
        if not self.converged:
            return "The fit did not converge, so it has no standard errors."
        if len(self._values) and self._covariances[kind] is None:
            return "There are no standard errors of this kind: the likelihood is flat or uneven here."
        name = {"robust": "Robust", "hessian": "Hessian", "opg": "Outer-product"}[kind]
        return f"{name} standard errors." + " A parameter on a bound has none." * bool(self.on_bound)

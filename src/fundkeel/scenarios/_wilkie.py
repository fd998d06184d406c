"""Wilkie's cascade of inflation, wages, shares and bonds."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, info, warning
from fundkeel.scenarios._model import ScenarioModel, Step
from fundkeel.scenarios._paths import Scenarios

_CALIBRATIONS = {"uk1995": 1995, "uk1986_reduced": 1986, "uk2010": 2010}

# A value for each calibration, in the order above.
_CONFIRMED = {
    "QMU": (0.047, 0.05, 0.043), "QA": (0.58, 0.6, 0.58), "QSD": (0.0425, 0.05, 0.04),
    "YW": (1.8, 1.35, 1.55), "YMU": (0.0375, 0.04, 0.0375), "YA": (0.55, 0.6, 0.63),
    "YSD": (0.155, 0.175, 0.155),
    "DW": (0.58, 0.8, 0.43), "DD": (0.13, 0.2, 0.16), "DMU": (0.016, 0.0, 0.011),
    "DY": (-0.175, -0.3, -0.22), "DB": (0.57, 0.0, 0.43), "DSD": (0.07, 0.1, 0.07),
    "CW": (1.0, 1.0, 1.0), "CD": (0.045, 0.05, 0.045), "CMU": (0.0305, 0.035, 0.0223),
    "CA": (0.9, 0.91, 0.92), "CY": (0.34, 0.0, 0.37), "CSD": (0.185, 0.165, 0.255),
}  # fmt: skip
# Values of the 1995 model that were not checked against its publication. Every calibration uses them.
_UNCONFIRMED = {
    "WW1": 0.60, "WW2": 0.27, "WMU": 0.021, "WSD": 0.0233,
    "BMU": 0.23, "BA": 0.74, "BSD": 0.18,
    "RMU": 0.04, "RA": 0.55, "RBC": 0.22, "RSD": 0.05,
}  # fmt: skip
_PROPERTY = {"ZMU": 0.074, "ZA": 0.91, "ZSD": 0.12, "ED": 0.11, "EMU": 0.003, "EBZ": 0.24, "ESD": 0.06}

_LOWEST_CONSOLS_YIELD = 0.005
_SHOCKS = 7


class Wilkie(ScenarioModel):
    """Wilkie's (1995) model of UK inflation, wages, cash, consols, index-linked bonds and shares.

    `calibration` is `uk1995`, `uk1986_reduced` or `uk2010`, and `parameters` replaces any of its values by
    Wilkie's name. Paths start from the neutral state, and both bonds are perpetual. The wage, short-rate,
    real-yield and property values are unconfirmed; docs/scenarios.md has the equations.

    >>> paths = Wilkie(parameters={"QMU": 0.02}).simulate(40, 100, seed=1)
    >>> paths.assets, paths.gross_returns.shape
    (('cash', 'consols', 'index_linked', 'shares'), (40, 4, 100))
    """

    def __init__(
        self,
        calibration: str = "uk1995",
        *,
        parameters: Mapping[str, float] | None = None,
        with_property: bool = False,
    ) -> None:
        column = list(_CALIBRATIONS).index(checks.choice("calibration", calibration, _CALIBRATIONS))
        values = {name: row[column] for name, row in _CONFIRMED.items()} | _UNCONFIRMED
        values |= _PROPERTY if with_property else {}
        given = {str(name).upper(): value for name, value in dict(parameters or {}).items()}
        for name, value in given.items():
            if name in _PROPERTY and not with_property:
                raise InputError(f"Wilkie's {name} is for property. Give with_property, or leave it out.")
            values[name] = _checked(checks.choice("A Wilkie parameter", name, values), value)
        self.parameters: Mapping[str, float] = values
        self.assets = ("cash", "consols", "index_linked", "shares", *(["property"] if with_property else []))
        consols = max(values["CW"] * values["QMU"] + values["CMU"], _LOWEST_CONSOLS_YIELD)
        self.today = {
            "wages": 1.0,
            "prices": 1.0,
            "short_rate": consols * math.exp(-values["BMU"]),
            "long_yield": consols,
            "real_yield": values["RMU"],
        }
        self.notices = _notices(_CALIBRATIONS[calibration], values, given)

    def from_shocks(self, shocks: Any) -> Scenarios:
        """Paths from given standard normals with axes (year, shock, path).

        The shocks are QZ, WZ, YZ, DZ, CZ, BZ and RZ, then ZZ and EZ with property.
        """
        normals = checks.floats("shocks", shocks)
        if normals.ndim != 3 or normals.shape[1] != self._shock_count or not np.isfinite(normals).all():
            raise InputError(f"shocks must be finite, with axes (year, {self._shock_count} shocks, path).")
        return self._collect(self._cascade(normals), len(normals), normals.shape[2], self.today)

    def steps(self, paths: int, random: np.random.Generator) -> Iterator[Step]:
        return self._cascade(random.standard_normal((self._shock_count, paths)) for _ in itertools.count())

    @property
    def _shock_count(self) -> int:
        return _SHOCKS + 2 * ("property" in self.assets)

    def _cascade(self, shocks: Iterable[Floats]) -> Iterator[Step]:
        # The short names are Wilkie's, so that the lines can be read against his equations.
        p = SimpleNamespace(**self.parameters)
        inflation = dm = cm = em = p.QMU
        bd, dividend_yield = p.BMU, p.YMU * math.exp(p.YW * p.QMU)
        yn: Any = 0.0
        ye = de = cn = rn = zn = yn
        before: Mapping[str, Any] = self.today
        for qz, wz, yz, dz, cz, bz, rz, *property_shocks in shocks:
            last_inflation, last_ye, last_de, last_dividend_yield = inflation, ye, de, dividend_yield
            inflation = p.QMU + p.QA * (inflation - p.QMU) + p.QSD * qz
            wage_growth = p.WW1 * inflation + p.WW2 * last_inflation + p.WMU + p.WSD * wz
            ye, de, ce = p.YSD * yz, p.DSD * dz, p.CSD * cz
            yn = p.YA * yn + ye
            dividend_yield = p.YMU * np.exp(p.YW * inflation + yn)
            dm = p.DD * inflation + (1 - p.DD) * dm
            dividend_growth = (
                p.DW * dm + (1 - p.DW) * inflation + p.DMU + p.DY * last_ye + p.DB * last_de + de
            )
            cm = p.CD * inflation + (1 - p.CD) * cm
            cn = p.CA * cn + p.CY * ye + ce
            consols = np.maximum(p.CW * cm + p.CMU * np.exp(cn), _LOWEST_CONSOLS_YIELD)
            bd = p.BMU + p.BA * (bd - p.BMU) + p.BSD * bz
            rn = p.RA * rn + p.RBC * ce + p.RSD * rz
            real_yield, price_growth = p.RMU * np.exp(rn), np.exp(inflation)

            gross = np.empty((len(self.assets), len(qz)))
            gross[0] = 1 + before["short_rate"]
            gross[1] = before["long_yield"] * (1 + 1 / consols)
            gross[2] = before["real_yield"] * (1 + 1 / real_yield) * price_growth
            gross[3] = last_dividend_yield * (1 + 1 / dividend_yield) * np.exp(dividend_growth)
            if property_shocks:
                ze, last_rental_yield = p.ZSD * property_shocks[0], p.ZMU * np.exp(zn)
                zn = p.ZA * zn + ze
                em = p.ED * inflation + (1 - p.ED) * em
                rent_growth = em + p.EMU + p.EBZ * ze + p.ESD * property_shocks[1]
                gross[4] = last_rental_yield * (1 + np.exp(-zn) / p.ZMU) * np.exp(rent_growth)
            before = {
                "wages": before["wages"] * np.exp(wage_growth),
                "prices": before["prices"] * price_growth,
                "short_rate": consols * np.exp(-bd),
                "long_yield": consols,
                "real_yield": real_yield,
            }
            yield gross, before


def _checked(name: str, value: float) -> float:
    label = f"Wilkie's {name}"
    if name in ("YMU", "CMU", "RMU", "ZMU"):  # yields, which the model takes the logarithm of
        return checks.number(label, checks.rate(label, value, at_least=0, at_most=0.3), above=0)
    if name in ("QMU", "DMU", "WMU", "EMU"):
        return checks.rate(label, value, at_least=-0.2, at_most=0.3)
    if name.endswith("SD"):
        return checks.rate(label, value, at_least=0, at_most=1)
    if name.endswith("A"):
        return checks.number(label, value, at_least=-1, at_most=1)
    if name in ("DD", "CD", "ED"):
        return checks.number(label, value, at_least=0, at_most=1)
    return checks.number(label, value, at_least=-5, at_most=5)


def _notices(year: int, values: Mapping[str, float], given: Mapping[str, float]) -> tuple[Notice, ...]:
    notices = []
    assumed = f"inflation of {values['QMU']:.1%} and a real yield of {values['RMU']:.1%}"
    if not {"QMU", "RMU"} <= given.keys():
        message = (
            f"Wilkie's {year} UK values are not today's: these paths assume {assumed}. "
            "Before giving advice, set your own parameters (QMU, RMU, CMU, DMU) or use your own returns."
        )
        notices.append(warning("dated_calibration", message))
    elif values.keys() - given.keys():
        message = f"These paths assume {assumed}. The parameters not set are Wilkie's of {year}, not today's."
        notices.append(info("dated_calibration", message))
    if values.keys() - _CONFIRMED.keys() - given.keys():
        parts = (
            "wages, cash, index-linked bonds and property"
            if "ZMU" in values
            else "wages, cash and real yields"
        )
        message = f"Wilkie's 1995 values for {parts} were not checked against his publication."
        notices.append(info("unconfirmed_parameters", message))
    return tuple(notices)

"""The risk review of a pension fund, insurer or fund of funds.

Names are loaded on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fundkeel.core.errors import FundkeelError, InfeasibleError, InputError, SolverError
from fundkeel.core.notices import Notice
from fundkeel.core.version import VERSION as __version__

if TYPE_CHECKING:
    from fundkeel import (
        allocation,
        attribution,
        bonds,
        drift,
        liabilities,
        mortality,
        regimes,
        retirement,
        risk,
        scenarios,
        volatility,
    )
    from fundkeel.app.reviewing import review
    from fundkeel.core.parallel import Workers
    from fundkeel.files import ReadingWarning, read_prices, read_returns
    from fundkeel.report.plotting import plot

__all__ = [
    "FundkeelError",
    "InfeasibleError",
    "InputError",
    "Notice",
    "ReadingWarning",
    "SolverError",
    "Workers",
    "__version__",
    "allocation",
    "attribution",
    "bonds",
    "drift",
    "liabilities",
    "mortality",
    "plot",
    "read_prices",
    "read_returns",
    "regimes",
    "retirement",
    "review",
    "risk",
    "scenarios",
    "volatility",
]

_HOMES = {
    "ReadingWarning": "fundkeel.files",
    "Workers": "fundkeel.core.parallel",
    "plot": "fundkeel.report.plotting",
    "read_prices": "fundkeel.files",
    "read_returns": "fundkeel.files",
    "review": "fundkeel.app.reviewing",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name in __all__:
        return import_module(f"fundkeel.{name}")
    raise AttributeError(f"module 'fundkeel' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)

"""Where risk comes from: exposure x volatility x correlation, by asset, group and factor."""

from fundkeel.attribution._from_model import from_covariance, from_factor_model
from fundkeel.attribution._from_returns import from_returns
from fundkeel.attribution._realised import realised
from fundkeel.attribution._result import Attribution
from fundkeel.attribution._rolling import RollingAttribution

__all__ = [
    "Attribution",
    "RollingAttribution",
    "from_covariance",
    "from_factor_model",
    "from_returns",
    "realised",
]

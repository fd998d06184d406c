"""Are the managers drifting from their mandates? Drift series, model comparison, style and the screen."""

from fundkeel.drift._comparison import Comparison, compare_models
from fundkeel.drift._league import Assessment, Screen
from fundkeel.drift._screen import screen
from fundkeel.drift._series import DriftSeries, drift_series
from fundkeel.drift._style import Style, style_weights

__all__ = [
    "Assessment",
    "Comparison",
    "DriftSeries",
    "Screen",
    "Style",
    "compare_models",
    "drift_series",
    "screen",
    "style_weights",
]

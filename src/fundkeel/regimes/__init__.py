"""Market regimes: turbulence, a two-state Markov model, and a point-in-time signal for each month."""

from fundkeel.regimes._markov import RegimeFit, evaluate, fit
from fundkeel.regimes._refits import signal
from fundkeel.regimes._signal import RegimeSignal
from fundkeel.regimes._turbulence import Turbulence, turbulence

__all__ = ["RegimeFit", "RegimeSignal", "Turbulence", "evaluate", "fit", "signal", "turbulence"]

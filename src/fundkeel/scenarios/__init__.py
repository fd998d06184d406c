"""Generators of yearly paths behind one interface, and scenario trees."""

from fundkeel.scenarios._cir import Cir
from fundkeel.scenarios._correlation import correlation_matrix as correlation_matrix
from fundkeel.scenarios._funds import CorrelatedFunds
from fundkeel.scenarios._history import Bootstrap
from fundkeel.scenarios._model import ScenarioModel
from fundkeel.scenarios._model import random_stream as random_stream
from fundkeel.scenarios._paths import Scenarios
from fundkeel.scenarios._tree import ScenarioTree
from fundkeel.scenarios._tree_branches import lognormal_nodes as lognormal_nodes
from fundkeel.scenarios._wilkie import Wilkie

__all__ = [
    "Bootstrap",
    "Cir",
    "CorrelatedFunds",
    "ScenarioModel",
    "ScenarioTree",
    "Scenarios",
    "Wilkie",
]

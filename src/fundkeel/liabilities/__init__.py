"""Are the liabilities covered? Value them, stress them, and match or hedge them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fundkeel.liabilities._durations import DurationGap, duration_gap
from fundkeel.liabilities._flows import Liabilities, cash_flows
from fundkeel.liabilities._funding import Funding, funding
from fundkeel.liabilities._immunisation import Immunisation, immunise
from fundkeel.liabilities._indexation import indexation
from fundkeel.liabilities._matching import Match, match
from fundkeel.liabilities._members import members
from fundkeel.liabilities._overlay import Future, Overlay, overlay
from fundkeel.liabilities._rebalancing import Rebalancing, rebalance
from fundkeel.liabilities._replay import Replay, replay

if TYPE_CHECKING:
    from fundkeel.liabilities import surplus
    from fundkeel.liabilities._replication import Replication, replicate
    from fundkeel.liabilities._replication_fit import (
        ReplicationFit,
        replicate_balance_sheet,
        replicate_cash_flows,
    )

__all__ = [
    "DurationGap",
    "Funding",
    "Future",
    "Immunisation",
    "Liabilities",
    "Match",
    "Overlay",
    "Rebalancing",
    "Replay",
    "Replication",
    "ReplicationFit",
    "cash_flows",
    "duration_gap",
    "funding",
    "immunise",
    "indexation",
    "match",
    "members",
    "overlay",
    "rebalance",
    "replay",
    "replicate",
    "replicate_balance_sheet",
    "replicate_cash_flows",
    "surplus",
]

# These need the market model and its solvers, which a valuation or a match does not.
_LOADED_ON_USE = {
    "Replication": "_replication",
    "replicate": "_replication",
    "ReplicationFit": "_replication_fit",
    "replicate_balance_sheet": "_replication_fit",
    "replicate_cash_flows": "_replication_fit",
}


def __getattr__(name: str) -> Any:
    if name == "surplus":
        return import_module(f"{__name__}.surplus")
    if name in _LOADED_ON_USE:
        return getattr(import_module(f"{__name__}.{_LOADED_ON_USE[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)

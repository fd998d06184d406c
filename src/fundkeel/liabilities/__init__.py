"""Are the liabilities covered? Value them, stress them, and match or hedge them."""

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
]

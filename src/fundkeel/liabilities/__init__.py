"""Are the liabilities covered? Value them, stress them, and match or hedge them."""

from fundkeel.liabilities._durations import DurationGap, duration_gap
from fundkeel.liabilities._flows import Liabilities, cash_flows
from fundkeel.liabilities._funding import Funding, funding
from fundkeel.liabilities._indexation import indexation
from fundkeel.liabilities._members import members
from fundkeel.liabilities._replication import Replication, replicate
from fundkeel.liabilities._replication_fit import (
    ReplicationFit,
    replicate_balance_sheet,
    replicate_cash_flows,
)

__all__ = [
    "DurationGap",
    "Funding",
    "Liabilities",
    "Replication",
    "ReplicationFit",
    "cash_flows",
    "duration_gap",
    "funding",
    "indexation",
    "members",
    "replicate",
    "replicate_balance_sheet",
    "replicate_cash_flows",
]

"""Are the liabilities covered? Value them, stress them, and match or hedge them."""

from fundkeel.liabilities._durations import DurationGap, duration_gap
from fundkeel.liabilities._flows import Liabilities, cash_flows
from fundkeel.liabilities._funding import Funding, funding
from fundkeel.liabilities._indexation import indexation
from fundkeel.liabilities._members import members

__all__ = [
    "DurationGap",
    "Funding",
    "Liabilities",
    "cash_flows",
    "duration_gap",
    "funding",
    "indexation",
    "members",
]

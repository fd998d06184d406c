"""Yield curves, bonds and swaps. Each carries its own valuation date, so several can be used at once."""

from fundkeel.bonds._bonds import Bonds
from fundkeel.bonds._bonds import checked_bonds as checked_bonds
from fundkeel.bonds._curve import Compounding as Compounding
from fundkeel.bonds._curve import Curve
from fundkeel.bonds._curve import checked_curve as checked_curve
from fundkeel.bonds._curve import log_linear as log_linear
from fundkeel.bonds._dates import LONGEST_TERM as LONGEST_TERM
from fundkeel.bonds._dates import YEAR as YEAR
from fundkeel.bonds._dates import add_months as add_months
from fundkeel.bonds._dates import as_date as as_date
from fundkeel.bonds._dates import as_dates as as_dates
from fundkeel.bonds._dates import as_days as as_days
from fundkeel.bonds._dates import common_date as common_date
from fundkeel.bonds._dates import day_of as day_of
from fundkeel.bonds._dates import month_and_day as month_and_day
from fundkeel.bonds._key_rates import KEYS as KEYS
from fundkeel.bonds._key_rates import moments as moments
from fundkeel.bonds._key_rates import rising_terms as rising_terms
from fundkeel.bonds._key_rates import tents as tents
from fundkeel.bonds._linkers import reference_cpi
from fundkeel.bonds._lists import bond_list, bonds_from_flows
from fundkeel.bonds._quotes import Quote as Quote
from fundkeel.bonds._quotes import flat_curve, forward_curve, par_curve, spot_curve
from fundkeel.bonds._quotes import log_discounts as log_discounts
from fundkeel.bonds._swap import Swap, swap
from fundkeel.bonds._yields import level_rates as level_rates

__all__ = [
    "Bonds",
    "Curve",
    "Swap",
    "bond_list",
    "bonds_from_flows",
    "flat_curve",
    "forward_curve",
    "par_curve",
    "reference_cpi",
    "spot_curve",
    "swap",
]

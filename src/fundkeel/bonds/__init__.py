"""Yield curves, bonds and swaps. Each carries its own valuation date, so several can be used at once."""

from fundkeel.bonds._bonds import Bonds
from fundkeel.bonds._curve import Curve
from fundkeel.bonds._linkers import reference_cpi
from fundkeel.bonds._lists import bond_list, bonds_from_flows
from fundkeel.bonds._quotes import flat_curve, forward_curve, par_curve, spot_curve
from fundkeel.bonds._swap import Swap, swap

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

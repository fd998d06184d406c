"""Life tables, mortality improvement and life annuities."""

from fundkeel.mortality._annuity import annuity
from fundkeel.mortality._annuity import pricing_notices as pricing_notices
from fundkeel.mortality._shipped import improvement_scale, shipped_tables
from fundkeel.mortality._table import LifeTable, life_table

__all__ = ["LifeTable", "annuity", "improvement_scale", "life_table", "shipped_tables"]

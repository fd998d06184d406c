"""Life tables, mortality improvement and life annuities."""

from fundkeel.mortality._annuity import annuity, pricing_notices
from fundkeel.mortality._shipped import improvement_scale, shipped_tables
from fundkeel.mortality._table import LifeTable, life_table

__all__ = ["LifeTable", "annuity", "improvement_scale", "life_table", "pricing_notices", "shipped_tables"]

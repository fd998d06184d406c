"""Benchmark weights by fund: a row for each fund, or a row for each fund and index."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from fundkeel.files import TableFile, read_table


def read_mixes(path: Path, **overrides: Any) -> TableFile:
    """Its frame has a row per fund, a column per index, and `cash_rate` if the file gives one."""
    found = read_table(path, ["mixes_long", "mixes"], **overrides)
    if found.layout == "mixes":
        return found
    rows = found.frame
    repeated = rows.duplicated(["fund", "leg"]).to_numpy()
    if repeated.any():
        raise found.error(int(repeated.argmax()), "leg", "is listed twice for this fund. Keep one row.")
    wide = rows.pivot(index="fund", columns="leg", values="weight")
    if "cash_rate" in rows:
        rates = rows.groupby("fund")["cash_rate"]
        differs = (rows["cash_rate"].notna() & (rows["cash_rate"] != rates.transform("first"))).to_numpy()
        if differs.any():
            raise found.error(int(differs.argmax()), "cash_rate", "is this fund's second rate. Keep one.")
        wide["cash_rate"] = rates.first()
    return replace(found, frame=wide)

"""Reading a wide export of prices, with every check, beside a bare `pandas.read_csv`."""

import atexit
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from contest import Contest, Entry

import fundkeel

DATES, COLUMNS = 5_000, 1_000


def write_prices(path: Path, dates: int, columns: int) -> None:
    """A thousand series are drawn, and repeated under other names to make up the width."""
    steps = np.random.default_rng(0).normal(0.0002, 0.01, (dates, COLUMNS))
    pattern = ",%.4f" * COLUMNS
    with path.open("w", encoding="utf-8") as stream:
        stream.write("date" + "".join(f",S{number}" for number in range(columns)) + "\n")
        for day, prices in zip(
            pd.bdate_range("2000-01-03", periods=dates), 100 * np.exp(steps.cumsum(0)), strict=True
        ):
            stream.write(f"{day:%Y-%m-%d}" + (pattern % tuple(prices)) * (columns // COLUMNS) + "\n")


def prepare(scale: int) -> Entry:
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    path = Path(folder, "prices.csv")
    write_prices(path, DATES, COLUMNS * scale)
    return Entry(
        size=f"{DATES:,} x {COLUMNS * scale:,}",
        ours=lambda: float(fundkeel.read_prices(path).iloc[-1].sum()),
        peer=lambda: float(pd.read_csv(path, index_col=0, parse_dates=True).iloc[-1].sum()),
    )


CONTESTS = [Contest("Read a wide CSV of prices", "pandas.read_csv", 1 / 3, prepare, "equal", 1e-12)]

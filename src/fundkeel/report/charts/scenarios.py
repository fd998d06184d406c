"""Charts of simulated paths."""

import numpy as np
import pandas as pd

from fundkeel.core.arrays import Floats
from fundkeel.core.tables import in_words
from fundkeel.core.units import Unit
from fundkeel.report.chart import Chart, Fan, charts
from fundkeel.scenarios import Scenarios

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


@charts.register
def _scenarios(paths: Scenarios) -> list[Chart]:
    years = np.arange(1, paths.years + 1)[:, None]
    fans = [
        _fan(
            f"{asset}: return a year so far",
            np.cumprod(paths.gross_returns[:, n], axis=0) ** (1 / years) - 1,
            "percent",
            1,
        )
        for n, asset in enumerate(paths.assets)
    ]
    for name, values in paths.series.items():
        fans.append(_fan(in_words(name), values, "number" if name in ("wages", "prices") else "percent", 0))
    return fans


def _fan(title: str, values: Floats, unit: Unit, first_year: int) -> Chart:
    data = pd.DataFrame(np.quantile(values, _LEVELS, axis=1).T, first_year + np.arange(len(values)), _LEVELS)
    return Fan(title=title, data=data, unit=unit, x_unit="integer", x_label="Year")

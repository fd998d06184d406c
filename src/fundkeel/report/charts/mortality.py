"""Charts of a life table."""

import pandas as pd

from fundkeel.mortality import LifeTable
from fundkeel.report.chart import Chart, Lines, charts


@charts.register
def _life_table(table: LifeTable) -> list[Chart]:
    rates = table.tables()["rates"]
    alive = pd.DataFrame({table.name: table.survival(table.first_age)}, rates.index)
    expectation = rates["expectation"].to_frame(table.name)
    return [
        Lines(
            title=f"Survivors from age {table.first_age}",
            data=alive,
            unit="percent",
            x_unit="integer",
            x_label="Age",
        ),
        Lines(title="Expectation of life", data=expectation, label="Years", x_unit="integer", x_label="Age"),
    ]

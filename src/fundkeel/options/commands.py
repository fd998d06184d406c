"""The commands, grouped by the question that each answers."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fundkeel.options.base import Options

DRIFT = "Are the managers drifting from their mandates?"
RISK = "Where does the risk come from?"
HOLDINGS = "What should the fund hold in this market?"
COVER = "Are the liabilities covered?"
RETIREMENT = "Will the members retire on enough?"
FILES = "How is a file read?"
EVERYTHING = "The whole review"


@dataclass(frozen=True)
class Command:
    """A command has a module of its name in `options`, in `jobs` and in `report.sections`."""

    name: str
    question: str
    title: str
    summary: str
    example: str

    @property
    def module(self) -> str:
        return self.name.replace("-", "_")

    @property
    def usage(self) -> str:
        return f"fundkeel {self.name} {self.example}".strip()

    def options_model(self) -> "type[Options]":
        name = self.name.title().replace("-", "") + "Options"
        model: type[Options] = getattr(import_module(f"fundkeel.options.{self.module}"), name)
        return model


# Every example runs in the folder that `fundkeel demo` writes.
_ALL = (
    Command(
        "drift", DRIFT, "Manager drift",
        "Tracking error and drift VaR of funds against their benchmark.",
        "funds --benchmark indices.csv --mix equity=0.8,bond=0.2",
    ),
    Command(
        "var", DRIFT, "Value at risk",
        "Volatility models, VaR and backtests for any series.",
        "indices.csv --series equity --models garch",
    ),
    Command(
        "attribute", RISK, "Risk attribution",
        "Risk by asset, group and factor: exposure x volatility x correlation.",
        "prices.csv --weights weights.csv",
    ),
    Command(
        "regime", HOLDINGS, "Market regime",
        "Turbulence, and the chance that the market is in its turbulent state.",
        "sectors.csv",
    ),
    Command(
        "allocate", HOLDINGS, "Allocation",
        "Weights that spread the tail risk, within a mandate.",
        "prices.csv --cap 0.03 --regime-from sectors.csv",
    ),
    Command(
        "backtest", HOLDINGS, "Backtest",
        "An allocation rule walked through history, with costs and evidence.",
        "prices.csv --cost-bps 10",
    ),
    Command(
        "funding", COVER, "Funding",
        "Value, duration, funding ratio and stresses of the liabilities.",
        "liabilities.csv --curve curve.csv --date 2025-12-31 --assets 1.9e8",
    ),
    Command(
        "match", COVER, "Cash-flow match",
        "The cheapest bonds that pay every liability on time.",
        "liabilities.csv --bonds bonds.csv --date 2025-12-31",
    ),
    Command(
        "immunise", COVER, "Immunisation",
        "A duration or key-rate hedge, in bonds or as an overlay.",
        "liabilities.csv --bonds bonds.csv --curve curve.csv --date 2025-12-31",
    ),
    Command(
        "replicate", COVER, "Replication",
        "A portfolio that behaves like the liabilities.",
        "liabilities.csv --curve curve.csv --date 2025-12-31",
    ),
    Command(
        "surplus", COVER, "Surplus",
        "What threatens the surplus, and policies for it scored on fresh paths.",
        "liabilities.csv --curve curve.csv --date 2025-12-31 --assets 1.9e8",
    ),
    Command(
        "pension", RETIREMENT, "Pension account",
        "The balance and pension that a contribution rate buys.",
        "--monthly-salary 30000 --contribution-rate 0.06 --annual-return 0.04",
    ),
    Command(
        "retirement-age", RETIREMENT, "Retirement age",
        "The age at which the fund first buys the target pension.",
        "--start-age 25 --contribution-rate 0.12",
    ),
    Command(
        "glide-path", RETIREMENT, "Glide path",
        "The best weights by age, and the contribution rate that they need.",
        "--scenarios wilkie --start-age 25 --retire-age 65 --replacement 0.8",
    ),
    Command(
        "inspect", FILES, "File reading",
        "What was read from a file, and why.",
        "prices.csv",
    ),
)  # fmt: skip

COMMANDS = {command.name: command for command in _ALL}
"""The commands that can be a section of a review."""

EVERY_COMMAND = {
    "demo": Command("demo", EVERYTHING, "Demo", "Write a synthetic sample fund, and review it.", ""),
    "review": Command(
        "review", EVERYTHING, "Review",
        "Run every section of a review file, and check its limits.",
        "review.toml --html review.html",
    ),
    **COMMANDS,
}  # fmt: skip

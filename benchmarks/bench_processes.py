"""Whole processes: `fundkeel var` against arch, a screen on two workers against one, and a first run."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from contest import Contest, Entry

_BYTECODE = tempfile.TemporaryDirectory()
# Apart from the runner's cache, which must stay empty for its own compiling to be measured.
_KERNELS = tempfile.TemporaryDirectory()
_ARCH_SCRIPT = """
import sys
import numpy as np
import pandas as pd
from arch import arch_model

prices = pd.read_csv(sys.argv[1], index_col=0, parse_dates=True).iloc[:, 0]
returns = 100 * np.log(prices).diff().dropna()
fit = arch_model(returns, vol="FIGARCH", dist="t").fit(disp="off")
tomorrow = fit.forecast(horizon=1)
quantile = fit.model.distribution.ppf(0.05, [fit.params["nu"]])
print(fit.summary(), -(tomorrow.mean + np.sqrt(tomorrow.variance) * quantile).iloc[-1, 0] / 100)
print(fit.loglikelihood + len(returns) * np.log(100))
"""


def _python(folder: tempfile.TemporaryDirectory, *arguments: str, kernels: str = _KERNELS.name) -> str:
    # Both sides get compiled bytecode, as an installed package has.
    settings = os.environ | {
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPYCACHEPREFIX": _BYTECODE.name,
        "NUMBA_CACHE_DIR": kernels,
    }
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=folder.name, env=settings, check=True, capture_output=True, text=True
    ).stdout


def _fundkeel(folder: tempfile.TemporaryDirectory, line: str) -> dict:
    output = _python(folder, "-c", "from fundkeel.app.cli import run; run()", *line.split(), "--json")
    return json.loads(output)["result"]


def _var_process(scale: int) -> Entry:
    from arch.data import sp500

    days = 1153 * scale
    moves = np.resize(np.diff(np.log(sp500.load()["Adj Close"])), days)
    dates = pd.bdate_range(end="2025-12-31", periods=days + 1, name="date")
    folder = tempfile.TemporaryDirectory()
    prices = pd.Series(1000 * np.exp(np.append(0, moves).cumsum()), dates, name="price")
    prices.to_csv(Path(folder.name, "index.csv"))

    def ours() -> float:
        result = _fundkeel(folder, "var index.csv --models figarch --mean constant --dist t --backtest none")
        (series,) = result["series"].values()
        return series["models"]["figarch"]["loglik"]

    def peer() -> float:
        return float(_python(folder, "-c", _ARCH_SCRIPT, "index.csv").split()[-1])

    ours(), peer()  # the row is for a warm cache
    return Entry(f"{days:,} days", ours, peer)


def _write_funds(folder: Path, count: int, days: int = 1153) -> None:
    generator = np.random.default_rng(0)
    dates = pd.bdate_range(end="2025-12-31", periods=days + 1, name="date")
    index = generator.normal(0.0003, 0.01, days + 1)
    shocks, variance = generator.standard_t(7, (days + 1, count)) * np.sqrt(5 / 7), np.ones(count)
    for row in shocks:
        row *= np.sqrt(variance)
        variance = 0.03 + 0.08 * row**2 + 0.89 * variance
    navs = np.exp(np.cumsum(index[:, None] + shocks * generator.uniform(0.001, 0.006, count), axis=0))
    pd.Series(1000 * np.exp(index.cumsum()), dates, name="close").to_csv(folder / "index.csv")
    (folder / "funds").mkdir()
    for number, nav in enumerate(navs.T):
        pd.Series(nav.round(6), dates, name="nav").to_csv(folder / "funds" / f"fund_{number:05}.csv")


def _screen(scale: int) -> Entry:
    folder = tempfile.TemporaryDirectory()
    _write_funds(Path(folder.name), 200 * scale)

    command = "drift funds --benchmark index.csv --models garch,hygarch"

    def on(workers: int) -> float:
        result = _fundkeel(folder, f"{command} --workers {workers}")
        return sum(fund["var"] for fund in result["funds"].values())

    _fundkeel(folder, command.replace("funds", "funds/fund_00000.csv"))  # compiles, so that neither side does

    return Entry(f"{200 * scale:,} funds", lambda: on(2), lambda: on(1))


def _first_run(_scale: int) -> Entry:
    folder = tempfile.TemporaryDirectory()

    def demo(kernels: str) -> int:
        where = tempfile.mkdtemp(dir=folder.name)
        return len(_python(folder, "-m", "fundkeel", "demo", where, kernels=kernels).splitlines())

    demo(_KERNELS.name)
    return Entry(
        "the sample fund", lambda: demo(tempfile.mkdtemp(dir=folder.name)), lambda: demo(_KERNELS.name)
    )


CONTESTS = [
    # The likelihoods differ a little either way, because each side starts the variance by its own rule.
    Contest(
        "Whole `fundkeel var` process, one FIGARCH fit", "arch", 1, _var_process, "higher", tolerance=1e-3
    ),
    Contest(
        "Screen with GARCH and HYGARCH, on two workers", "one worker", 1.6, _screen, "equal", 0, patience=1800
    ),
    Contest("`fundkeel demo` with no kernel compiled", "its next run", None, _first_run, "equal"),
]

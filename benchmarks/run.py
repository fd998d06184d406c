"""Runs every contest at its own size and at ten times that, and prints a Markdown table.

Both sides get one thread and take turns on the same input. The ratio is the peer's median time over ours.
"""

import argparse
import math
import os
import platform
import sys
import tempfile
from importlib import import_module, metadata
from pathlib import Path

from contest import Contest

_PACKAGES = (
    "fundkeel", "numpy", "scipy", "pandas", "numba", "highspy", "arch", "scivol", "statsmodels", "hmmlearn",
    "skfolio", "riskparityportfolio", "QuantLib", "cvxpy", "pymoo",
)  # fmt: skip
_HEADINGS = (
    "Task | Size | Peer | Ours | Peer's | Ratio | Floor | MB, ours / peer's | Score, ours / peer's | Verdict"
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run the rows whose module, task or peer holds this text")
    parser.add_argument("--scales", default="1,10", help="sizes to run, as multiples (default: 1,10)")
    arguments = parser.parse_args()

    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    with tempfile.TemporaryDirectory() as cache:
        os.environ.setdefault("NUMBA_CACHE_DIR", cache)  # empty, so that compiling is measured
        return _run(arguments.only.lower(), [int(n) for n in arguments.scales.split(",")])


def _run(only: str, scales: list[int]) -> int:
    from measure import measure

    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(", ".join(f"{name} {metadata.version(name)}" for name in _PACKAGES))
    print(f"\n| {_HEADINGS} |\n|{' --- |' * (_HEADINGS.count('|') + 1)}", flush=True)
    compiling: dict[str, float] = {}
    misses = 0
    for path in sorted(Path(__file__).parent.glob("bench_*.py")):
        area = path.stem.removeprefix("bench_")
        for contest in import_module(path.stem).CONTESTS:
            if only not in f"{area} {contest.task} {contest.peer}".lower():
                continue
            for scale in (scale for scale in scales if scale == 1 or contest.floor):
                entry = contest.prepare(scale)
                ours, peer, seconds = measure(entry, patience=contest.patience)
                compiling[area] = compiling.get(area, 0) + seconds
                floor = contest.floor if scale == 1 else None
                verdict = _verdict(contest, ours, peer, floor)
                misses += verdict in ("below floor", "worse answer")
                cells = (contest.task, entry.size, contest.peer, *_figures(ours, peer, floor), verdict)
                print(f"| {' | '.join(cells)} |", flush=True)
    print("\nCompiling, once:", ", ".join(f"{area} {seconds:.0f} s" for area, seconds in compiling.items()))
    return 1 if misses else 0


def _verdict(contest: Contest, ours, peer, floor: float | None) -> str:
    if peer.outcome:
        return f"peer {peer.outcome}"
    lead = ours.score - peer.score
    shortfall = {"higher": -lead, "lower": lead, "equal": abs(lead)}[contest.better]
    if math.isnan(ours.score) or shortfall > contest.tolerance * abs(peer.score):
        return "worse answer"
    if floor is None:
        return ""
    return "met" if peer.seconds / ours.seconds >= floor else "below floor"


def _figures(ours, peer, floor: float | None) -> tuple[str, ...]:
    over = "over " if peer.outcome else ""
    ratio = peer.seconds / ours.seconds if peer.times else math.nan
    return (
        _duration(ours.seconds),
        over + _duration(peer.seconds) if peer.times else "",
        f"{over}{ratio:,.{0 if ratio >= 20 else 1 if ratio >= 2 else 2}f}x" if peer.times else "",
        "" if floor is None else f"{floor:.3g}x",
        f"{ours.megabytes:,.0f} / {peer.megabytes:,.0f}",
        f"{ours.score:.8g} / {'none' if peer.outcome else format(peer.score, '.8g')}",
    )


def _duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


if __name__ == "__main__":
    sys.exit(main())

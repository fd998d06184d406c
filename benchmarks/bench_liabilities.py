"""Bond analytics, cash-flow matching and member valuation, beside QuantLib, cvxpy and reading the file."""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from contest import Contest, Entry

from fundkeel import bonds, liabilities
from fundkeel.files.liabilities import read_members

DATE = pd.Timestamp("2026-03-24")
PAR_YIELDS = {0.5: 0.0378, 1: 0.0381, 2: 0.039, 5: 0.0403, 10: 0.0439, 20: 0.0495, 30: 0.0494}
KEYS = [0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30]


def made_up_bonds(count: int) -> pd.DataFrame:
    """Bonds that mature in the middle or at the end of a month, priced near the curve."""
    random = np.random.default_rng(0)
    months = np.datetime64("2026-04") + random.integers(0, 359, count)
    maturity = np.where(
        random.random(count) < 0.6, months.astype("M8[D]") + 14, (months + 1).astype("M8[D]") - 1
    )
    terms = pd.DataFrame({"coupon": random.integers(1, 56, count) / 800, "maturity": maturity})
    listed = bonds.bond_list(terms, date=DATE)
    clean = listed.values(bonds.par_curve(PAR_YIELDS))["value"] - listed.terms["accrued"]
    return terms.assign(buy=clean + random.uniform(0, 0.1, count))


def key_rates(scale: int) -> Entry:
    """From the bonds' terms to their values and key-rate durations. The score is the sum of both."""
    import QuantLib as ql

    terms, curve = made_up_bonds(10_000 * scale), bonds.par_curve(PAR_YIELDS)
    rows = [
        (coupon, day.day, day.month, day.year)
        for coupon, day in zip(terms["coupon"], terms["maturity"], strict=True)
    ]
    # QuantLib's nodes are whole days, so both sides take these.
    days, key_days = np.round(curve.terms * 365).astype(int), np.round(np.array(KEYS) * 365).astype(int)
    curve = bonds.spot_curve(pd.Series(curve.zero_rates(days / 365), days / 365))

    def ours() -> float:
        listed = bonds.bond_list(terms, date=DATE)
        durations = listed.key_rate_durations(curve, keys=key_days / 365)
        return float(listed.values(curve)["value"].sum() + durations.to_numpy().sum())

    def peer() -> float:
        today = ql.Settings.instance().evaluationDate = ql.Date(DATE.day, DATE.month, DATE.year)
        nodes = [today, *(today + int(day) for day in days)]
        base = ql.DiscountCurve(nodes, [1.0, *curve.discount(days / 365)], ql.Actual365Fixed())
        base.enableExtrapolation()
        spreads = [ql.SimpleQuote(0.0) for _ in KEYS]
        bumped = ql.SpreadedLinearZeroInterpolatedTermStructure(
            ql.YieldTermStructureHandle(base),
            [ql.QuoteHandle(spread) for spread in spreads],
            [today + int(day) for day in key_days],
        )
        bumped.enableExtrapolation()
        engine = ql.DiscountingBondEngine(ql.YieldTermStructureHandle(bumped))
        rule = (
            ql.Period(ql.Semiannual),
            ql.NullCalendar(),
            ql.Unadjusted,
            ql.Unadjusted,
            ql.DateGeneration.Backward,
        )
        counter, start, listed = ql.ActualActual(ql.ActualActual.ISMA), today - 200, []
        for coupon, *maturity in rows:
            bond = ql.FixedRateBond(
                0, 100, ql.Schedule(start, ql.Date(*maturity), *rule, True), [coupon], counter
            )
            bond.setPricingEngine(engine)
            listed.append(bond)

        def values(spread: "ql.SimpleQuote", size: float) -> np.ndarray:
            spread.setValue(size)
            found = np.array([bond.NPV() for bond in listed])
            spread.setValue(0.0)
            return found

        now = values(spreads[0], 0.0)
        durations = [(values(spread, -1e-4) - values(spread, 1e-4)) / 2e-4 / now for spread in spreads]
        return float(now.sum() + np.sum(durations))

    return Entry(f"{len(terms):,} bonds", ours, peer)


def matching(scale: int) -> Entry:
    """Both start from scheduled bonds. The peer is handed its matrix, and makes no buy list or ledger."""
    import cvxpy as cp

    terms, source = made_up_bonds(372 * scale), "made-up bonds"
    if scale == 1 and (folder := os.environ.get("FUNDKEEL_REFERENCE")):
        quoted = pd.read_csv(
            Path(folder) / "data/liabilities/treasury_prices_2026-03-24.csv", parse_dates=["maturity"]
        )
        quoted = quoted[quoted["type"].isin(["bill", "note", "bond"]) & (quoted["buy"] > 0)]
        terms, source = quoted.assign(coupon=quoted["coupon_pct"] / 100), "Treasuries"
    owed = pd.Series(1e6, pd.date_range("2026-04-01", periods=360, freq="MS"))
    listed = bonds.bond_list(terms, date=DATE)
    flows = listed.cash_flows()
    matrix = (
        flows.groupby(owed.index.searchsorted(flows.index)).sum().reindex(range(360), fill_value=0).to_numpy()
    )
    prices = listed.invoice().to_numpy()

    def peer() -> float:
        units, cash = cp.Variable(len(prices), nonneg=True), cp.Variable(361, nonneg=True)
        balance = matrix @ units + cash[:-1] - cash[1:] == owed.to_numpy()
        return float(cp.Problem(cp.Minimize(prices @ units + cash[0]), [balance]).solve(solver=cp.HIGHS))

    return Entry(f"{len(terms):,} {source}, 360 months", lambda: liabilities.match(owed, listed).cost, peer)


def membership(scale: int) -> Entry:
    """Reading, valuing and stressing the members, against the same reading alone, which has no score."""
    count, random = 1_000_000 * scale, np.random.default_rng(0)
    columns = {
        "id": np.arange(count),
        "age": random.integers(50, 100, count),
        "sex": random.choice(["F", "M"], count),
        "benefit": random.lognormal(9.5, 0.5, count).round(2),
    }
    folder = tempfile.TemporaryDirectory()
    pd.DataFrame(columns).to_csv(Path(folder.name) / "members.csv", index=False)
    tables, curve = {"m": "us_pri2012_retiree_m", "f": "us_pri2012_retiree_f"}, bonds.par_curve(PAR_YIELDS)

    def read() -> pd.DataFrame:
        return read_members(Path(folder.name) / "members.csv").frame

    def valued(members: pd.DataFrame) -> float:
        return liabilities.funding(
            liabilities.members(members, tables, date=DATE, retire_age=65), curve
        ).value

    value = valued(pd.DataFrame(columns))

    def peer() -> float:
        read()
        return value

    return Entry(f"{count:,} members", lambda: valued(read()), peer)


CONTESTS = [
    Contest("Bond values and 11 key rates", "QuantLib", 100, key_rates, "equal"),
    Contest("Cash-flow match", "cvxpy with HiGHS", 1, matching, "lower"),
    Contest("Members read and valued", "fundkeel's own reader alone", 1 / 3, membership, "equal"),
]

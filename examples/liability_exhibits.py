"""Exhibits 15.1 to 15.6 of the book Portfolio Construction and Analytics, recomputed."""

import numpy as np
import pandas as pd

from fundkeel import bonds, liabilities

YEARS = pd.RangeIndex(1, 13, name="year")
SPOT = pd.Series([3.64, 4.17, 4.70, 5.21, 5.45, 6.06, 6.43, 6.75, 7.10, 7.35, 7.57, 7.79], YEARS) / 100
PAIR = pd.DataFrame({"Bond 1": [6] * 11 + [106], "Bond 2": [10] * 4 + [110] + [0] * 7}, YEARS)
OWED = {5: 1_000_000}
BUMP = 0.0025

PERIODS = pd.RangeIndex(1, 9, name="period")
PRICES = pd.Series([102.36, 110.83, 96.94, 114.65, 96.63], [f"Bond {number}" for number in range(1, 6)])
COUPONS, LAST_PERIODS = np.array([2.5, 5, 3, 4, 3.5]), np.array([5, 6, 7, 8, 8])
PAYMENTS = pd.Series([1, 2, 1, 2, 8, 12, 4, 10], PERIODS) * 100_000.0

CURVE = bonds.spot_curve(SPOT)


def show(title: str, frame: pd.DataFrame, note: str = "") -> None:
    formats = {name: "{:.3f}".format for name in frame if name.startswith("Discount")}
    print(
        title, frame.to_string(float_format="{:z,.2f}".format, formatters=formats), note, sep="\n", end="\n\n"
    )


def discounted(shift: float) -> pd.DataFrame:
    factors = pd.Series(CURVE.shifted(shift, compounding="annual").discount(YEARS), YEARS, name="Discount")
    return pd.concat([factors, PAIR.mul(factors, axis=0).add_prefix("PV ")], axis=1)


def values(shift: float) -> pd.Series:
    curve = CURVE.shifted(shift, compounding="annual")
    prices = bonds.bonds_from_flows(PAIR).values(curve)["value"]
    return pd.Series({**prices, "Liability": liabilities.funding(OWED, curve).value})


def prices_and_durations() -> None:
    prices = values(0)
    show(
        "Exhibit 15.1: the curve, the bonds and their present values",
        pd.concat([(100 * SPOT).rename("Spot, %"), PAIR, discounted(0)], axis=1),
        f"Prices: {prices.iloc[0]:.2f} and {prices.iloc[1]:.2f}. Bond 2 pays 10, not the text's 5.",
    )
    show(
        "Exhibit 15.2: spot rates moved by 25 basis points",
        discounted(-BUMP).add_suffix(" -").join(discounted(BUMP).add_suffix(" +")),
        "The book misprints year 6's 4.28 as 5.28.",
    )
    down, up = values(-BUMP), values(BUMP)
    durations = {"Down": down, "Today": prices, "Up": up, "Duration": (down - up) / (2 * BUMP * prices)}
    show("Durations", pd.DataFrame(durations))


def immunisation() -> None:
    titles = {
        "units": "Exhibit 15.3: durations weighted by units, as printed",
        "value": "Exhibit 15.3 corrected: durations weighted by value",
    }
    moved = pd.DataFrame({"Today": values(0), "+100 bp": values(0.01), "-100 bp": values(-0.01)})
    for weighting, title in titles.items():
        pair = bonds.bonds_from_flows(PAIR)
        hedge = liabilities.immunise(OWED, pair, CURVE, method="duration", weighting=weighting, bump=BUMP)
        moved.loc["Surplus"] = hedge.stresses.loc[
            ["Today", "Rates +100 bp", "Rates -100 bp"], "surplus"
        ].to_numpy()
        units = hedge.holdings["face"] / 100
        show(
            title,
            moved,
            f"Units: {units['Bond 1']:,.2f} and {units['Bond 2']:,.2f}. "
            f"Their duration is {hedge.duration:.3f}, and the liability's is {hedge.liability_duration:.3f}.",
        )


def matching() -> None:
    periods = PERIODS.to_numpy()[:, None]
    flows = pd.DataFrame(
        COUPONS * (periods <= LAST_PERIODS) + 100 * (periods == LAST_PERIODS), PERIODS, PRICES.index
    )
    print("Exhibit 15.4: the text cites it for the matching data, which are those of Exhibit 15.5.\n")
    show(
        "Exhibit 15.5: cash flows and obligations",
        flows.assign(Obligations=PAYMENTS),
        f"Prices: {', '.join(map(str, PRICES))}. The book puts the 105 and the 104 one column too far left.",
    )
    five = bonds.bonds_from_flows(flows, PRICES)
    match = liabilities.match(PAYMENTS, five, carry=False)
    units = match.holdings["face"].reindex(PRICES.index, fill_value=0) / 100
    show(
        "Exhibit 15.6: the cheapest match",
        pd.DataFrame({"Units": units, "Price": PRICES}).T,
        f"Cost: {match.cost:,.2f}. The book's 5,007,293.41 differs by the rounding of its prices.",
    )
    received = match.ledger[["receipts", "payment"]].set_axis(["Received", "Required"], axis=1)
    show("Its cash flows", received.set_axis(PERIODS), f"Cash thrown away: {match.unused_cash:,.2f}.")
    variants = {
        "Whole bonds": {"carry": False, "lot": 100, "gap": 0},
        "Carry": {"initial_cash": False},
        "Carry and initial cash": {},
        "The same at 1% a period": {"reinvest": 0.01},
    }
    costs = {name: liabilities.match(PAYMENTS, five, **options).cost for name, options in variants.items()}
    show("Beyond the book", pd.DataFrame({"Cost": costs}))


if __name__ == "__main__":
    prices_and_durations()
    immunisation()
    matching()

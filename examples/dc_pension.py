"""Tables 1 to 19 of Huang and Yang (2008), report NSC 95-2420-H-004-053-KF, beside the printed values.

    python examples/dc_pension.py [--quick]

Table 1 is exact. The others are simulations, and the report prints neither its Wilkie parameters nor its
random numbers, so they agree in shape and roughly in size. docs/validation.md explains each difference.
"""

import argparse
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from fundkeel import retirement
from fundkeel.retirement import HighestReturn, Plan, Ratio, SquaredError
from fundkeel.scenarios import CorrelatedFunds, Wilkie

PRINTED = tomllib.loads(Path(__file__).with_name("dc_pension_printed.toml").read_text(encoding="utf-8"))

FOUR_ASSETS = Plan(table="tw_tso2002_m", final_salary="at-retirement")
TWO_FUNDS = Plan(
    table="tw_annuity1_m", start_age=20, contribution_rate=0.06, salary_growth=0.03, replacement=2 / 3
)
FUNDS = CorrelatedFunds({"equity": 0.15315, "bond": 0.0398}, [0.34917, 0.0191], 0.147, distribution="normal")

# Each table's title, objective and changes to the plan.
GLIDE_PATHS = {
    2: ("objective 1", SquaredError(), {}),
    3: ("objective 1 at a fixed rate", SquaredError(), {"contribution_rate": 0.12}),
    4: ("objective 2", SquaredError(target_multiple=1.2), {}),
    5: ("objective 2 at a fixed rate", SquaredError(target_multiple=1.2), {"contribution_rate": 0.1535}),
    6: ("objective 3, lambda 0.001", Ratio(risk_aversion=0.001), {}),
    7: ("objective 3, lambda 0.0005", Ratio(risk_aversion=0.0005), {}),
    8: ("objective 3, lambda 0.0001", Ratio(risk_aversion=0.0001), {}),
    11: ("a cost of 0.5% on shares", SquaredError(), {"cost_bps": {"shares": 50}}),
    12: (
        "a cost of 10% on index-linked bonds",
        SquaredError(),
        {"cost_bps": {"index_linked": 1000}, "contribution_rate": 0.1535},
    ),
}
TABLE_9 = ["success", "average_return", "sharpe"] + [
    f"{gap}_{measure}" for gap in ("shortfall", "surplus") for measure in ("mean", "sd", "cte")
]


def show(title, printed, ours, digits=3):
    """Print `printed / ours` in each cell. `ours` is a DataFrame, and `printed` has its shape."""

    def text(value, places):
        return "-" if np.isnan(value) else f"{value:,.{places}f}"

    places = np.broadcast_to(digits, ours.shape[1])
    cells = [
        [f"{text(theirs, n)} / {text(mine, n)}" for theirs, mine, n in zip(*pair, places, strict=True)]
        for pair in zip(np.asarray(printed, dtype=float), ours.to_numpy(), strict=True)
    ]
    print(f"\n{title} (printed / ours)\n{pd.DataFrame(cells, ours.index, ours.columns).to_string()}")


def constant_returns():
    found = retirement.pension(
        monthly_salary=30_000,
        contribution_rate=[0.06, 0.12],
        annual_return=[0.02, 0.04, 0.06, 0.08, 0.10, 0.12],
        table="tw_annuity1_m",
        retire_age=60,
        annuity_rate=0.04,
    )
    show("Table 1: the account at 60", pd.DataFrame(PRINTED["table1"]), found.grid, digits=[0, 0, 4])


def four_assets(paths):
    fitted, fresh = (Wilkie().simulate(40, paths, fresh=fresh) for fresh in (False, True))

    def solve(number):
        title, objective, changes = GLIDE_PATHS[number]
        found = retirement.glide_path(
            fitted, replace(FOUR_ASSETS, **changes), objective=objective, fresh=fresh
        )
        printed = PRINTED[f"table{number}"]
        rates = f"contribution rate {printed['contribution_rate']:.2%} / {found.contribution_rate:.2%}"
        show(f"Table {number}: {title}; {rates}", printed["weights"], found.weights)
        return found.outcome.measures["value"][TABLE_9]

    measures = pd.DataFrame({number: solve(number) for number in range(2, 9)}).drop(columns=3)
    printed = np.transpose([PRINTED[f"table{number}"]["measures"] for number in measures])
    show("Table 9: the strategies of Tables 2 to 8", printed, measures.add_prefix("Table "))
    print(
        "\nTable 10: a list of countries' transaction taxes, with nothing to compute. Table 11 takes the "
        "UK's."
    )
    solve(11)
    solve(12)


def fund_returns(paths):
    returns = FUNDS.simulate(45, paths).gross_returns - 1
    quantiles = pd.DataFrame(np.quantile(returns, [0.05, 0.5, 0.95], axis=(0, 2)).T, FUNDS.assets)
    printed = [PRINTED["table13"][fund] for fund in FUNDS.assets]
    show("Table 13: yearly returns", printed, quantiles.set_axis(["5%", "50%", "95%"], axis=1), digits=4)


def highest_return(age, paths, *, block_years=5, strategy="rebalanced"):
    objective = HighestReturn(
        risk_limit=0.9 - 0.015 * (age - 50), tail="conditional", return_measure="policy-average"
    )
    plan = replace(TWO_FUNDS, retire_age=age, strategy=strategy)
    return retirement.glide_path(FUNDS, plan, objective=objective, block_years=block_years, paths=paths)


def return_and_risk(found):
    fresh = found.validation["fresh"]
    return {"return": fresh["objective"], "risk": fresh["risk"]}


def tail_limits(paths, ages):
    def printed(number):
        return pd.DataFrame([pd.Series(PRINTED[f"table{number}"]["rows"][age - 50]) for age in ages], ages)

    static = {age: highest_return(age, paths, block_years="static") for age in ages}
    rows = [
        {
            "equity": found.weights["equity"].item(),
            **return_and_risk(found),
            "delayed": found.delayed_age.mean,
        }
        for found in static.values()
    ]
    show("Table 14: the best static mix", printed(14), pd.DataFrame(rows, ages), digits=[3, 4, 3, 0])

    gliding = {age: highest_return(age, paths) for age in ages}
    equity = pd.DataFrame({age: found.weights["equity"] for age, found in gliding.items()}).T
    show("Table 15: equity in each five years", printed(15), equity, digits=2)
    rows = [return_and_risk(found) for found in gliding.values()]
    show("Table 16: those paths' return and risk", printed(16), pd.DataFrame(rows, ages), digits=[4, 3])

    against_static_mixes(gliding[65], paths)
    held = highest_return(65, paths, strategy="buy-and-hold")
    for title, theirs, found in (
        ("Table 18: rebalanced", printed(15).loc[[65]].dropna(axis=1), gliding[65]),
        ("Table 19: buy-and-hold", [PRINTED["table19"]["equity"]], held),
    ):
        show(f"{title}, retiring at 65", theirs, found.weights[["equity"]].T, digits=2)


def against_static_mixes(optimum, paths):
    best, rows = return_and_risk(optimum), {}
    for place, percent in enumerate(range(100, -1, -10)):
        mix = {"equity": percent / 100, "bond": 1 - percent / 100}
        outcome = retirement.score(FUNDS, TWO_FUNDS, mix, paths=paths)
        ours = {
            "return": outcome.measures.at["yearly_return", "value"],
            "risk": retirement.shortfall_risk(outcome.funds, outcome.targets, tail="conditional"),
        }
        rows[f"{percent}% equity"] = {
            name: f"{PRINTED['table17'][name][place]} / {ours[name] - best[name]:+.3f}" for name in ours
        }
    print(
        "\nTable 17: static mixes less the optimum at 65 (printed / "
        f"ours)\n{pd.DataFrame(rows).T.to_string()}"
    )


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="1,000 paths, and three retirement ages")
    quick = parser.parse_args(arguments).quick
    paths = 1000 if quick else 20_000
    constant_returns()
    four_assets(paths)
    fund_returns(paths)
    tail_limits(paths, [50, 65, 70] if quick else range(50, 71))


if __name__ == "__main__":
    main()

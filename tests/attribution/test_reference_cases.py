"""The reference cases of attribution, through the library and from files."""

import numpy as np
import pandas as pd
import pytest
from reference_cases import cases

from fundkeel import InputError, attribution

CASES = cases("attribution")
WEIGHTS = np.arange(1, 21) / 210


def check(name, **found):
    """Every expected figure of the case must be given, and be within its tolerance."""
    expected, tolerance = CASES[name]["expected"], CASES[name]["tolerance"]
    assert found.keys() == expected.keys()
    for key, wanted in expected.items():
        ours = found[key]
        if isinstance(wanted, dict):
            ours, wanted = [ours[label] for label in wanted], list(wanted.values())
        ours, wanted = np.array(ours, dtype=float), np.array(wanted, dtype=float)
        np.testing.assert_allclose(
            ours, wanted, tolerance.get("rel", 0), tolerance.get("abs", 0), err_msg=key
        )


def columns(name, found, **more):
    plain = {key: found.assets[key] for key in CASES[name]["expected"] if key in found.assets}
    check(name, **plain, **more)


def of_covariance(name, **options):
    given = CASES[name]["inputs"]
    covariance = (
        given.get("covariance")
        or np.outer(given["volatilities"], given["volatilities"]) * given["correlations"]
    )
    return attribution.from_covariance(covariance, given["exposures"], **options)


def of_model(name):
    given = CASES[name]["inputs"]
    return attribution.from_factor_model(
        pd.DataFrame(given["loadings"], columns=given["factors"]),
        given["factor_covariance"],
        np.square(given["specific_volatilities"]),
        given["weights"],
        benchmark=given.get("benchmark"),
        groups=given["sectors"],
        factor_groups=given["factor_groups"],
    )


def factor_figures(risk, assets, factors, specific, groups):
    return {
        "risk": risk,
        **{
            f"factor_{key}": factors[key] for key in ("exposure", "volatility", "correlation", "contribution")
        },
        "specific_contribution": specific["contribution"],
        "specific_stand_alone": specific["stand_alone"],
        "asset_contribution": assets["contribution"],
        "sector_contribution": groups["contribution"],
    }


def figures_of(found):
    return factor_figures(found.risk, found.assets, found.factors[:-1], found.factors.iloc[-1], found.groups)


def test_equal_marginals():
    given = CASES["equal_marginals"]["inputs"]
    volatility = np.array([*given["volatility"], 0.3])
    correlation = np.eye(3)
    correlation[2, :2] = correlation[:2, 2] = given["correlation_with_portfolio"]
    found = attribution.from_covariance(np.outer(volatility, volatility) * correlation, [0, 0, 1])
    check("equal_marginals", marginal=found.assets["marginal"][:2])


@pytest.mark.parametrize("name", ["three_sources_one_short", "cash_source", "perfect_hedge"])
def test_given_covariance(name):
    found = of_covariance(name)
    columns(name, found, risk=found.risk)


def test_drill_down():
    found = of_covariance("correlation_drill_down")
    terms = np.array([found.drill_down(source)["term"] for source in range(3)])
    check("correlation_drill_down", terms_row_m_column_n=terms, row_sums=terms.sum(axis=1))


def test_uncorrelated_sources():
    found = of_covariance("uncorrelated_sources")
    squares = (found.assets["correlation"] ** 2).sum()
    columns("uncorrelated_sources", found, risk=found.risk, sum_of_squared_correlations=squares)


def test_gaussian_cvar():
    given = CASES["gaussian_cvar"]["inputs"]
    found = of_covariance(
        "gaussian_cvar", measure="cvar", means=given["means"], confidence=given["confidence"]
    )
    columns("gaussian_cvar", found, cvar=found.risk)


def test_not_positive_semidefinite():
    eigenvalue = CASES["not_positive_semidefinite"]["expected"]["smallest_eigenvalue"]
    with pytest.raises(
        InputError, match=f"not positive semidefinite: its smallest eigenvalue is {eigenvalue:g},"
    ):
        of_covariance("not_positive_semidefinite")


def test_factor_model():
    found = of_model("factor_model")
    check(
        "factor_model",
        **figures_of(found),
        asset_by_factor=found.asset_by_factor.iloc[:, :-1],
        asset_specific_contribution=found.specific["contribution"],
        style_group=found.factor_groups.loc["style"],
    )


def test_projection_convention():
    parts = of_model("factor_projection_convention").projection()
    check("factor_projection_convention", factor_contribution=parts[:-1], remainder=parts["Remainder"])


def test_active_risk():
    found = of_model("active_risk")
    check(
        "active_risk",
        **figures_of(found),
        asset_contribution_relative_to_benchmark=found.relative["contribution"],
        allocation=found.active["allocation"],
        selection=found.active["selection"],
    )


def of_scenarios(given, scenarios, weights):
    options = {"confidence": given["confidence"], "probabilities": given.get("probabilities")}
    return attribution.from_returns(scenarios, weights, measure="cvar", **options)


def test_cvar_ties():
    given = CASES["cvar_ties"]["inputs"]
    found = of_scenarios(given, given["scenarios"], given["weights"])
    # The marginal risk of a unit loss in one scenario is that scenario's tail weight.
    probed = of_scenarios(given, np.c_[given["scenarios"], -np.eye(5)], [*given["weights"], *[0] * 5])
    columns("cvar_ties", found, cvar=found.risk, tail_weights=probed.assets["marginal"][2:])
    assert found.tail_scenarios == 3


def test_cvar_probabilities():
    given = CASES["cvar_probabilities"]["inputs"]
    found = of_scenarios(given, given["scenarios"], given["weights"])
    columns("cvar_probabilities", found, cvar=found.risk)


def test_stocks_sample_covariance(stock_prices):
    found = attribution.from_returns(stock_prices.pct_change().loc["2018":], WEIGHTS)
    columns("stocks_sample_covariance", found, risk=found.risk)


def test_stocks_cvar(stock_prices):
    found = attribution.from_returns(stock_prices.pct_change().loc["2018":], WEIGHTS, measure="cvar")
    columns("stocks_cvar", found, cvar=found.risk, stand_alone_cvar_per_unit=found.assets["own_cvar"])


@pytest.fixture
def five_factors(cli, reference, stock_prices, tmp_path, monkeypatch):
    """Runs the command on the stocks' prices and the factor file as published, with its RF column."""
    monkeypatch.chdir(tmp_path)
    sectors = CASES["stocks_five_factors_total"]["inputs"]["sectors"]
    stock_prices.to_csv("prices.csv")
    for file, heading, values in (
        ("weights", "weight", pd.Series(WEIGHTS, stock_prices.columns)),
        ("equal", "weight", pd.Series(0.05, stock_prices.columns)),
        ("sectors", "sector", pd.Series({name: key for key, names in sectors.items() for name in names})),
    ):
        values.rename(heading).to_csv(f"{file}.csv", index_label="asset")
    flags = "prices.csv --weights weights.csv --groups sectors.csv --start 2018-01-01 --end 2022-12-28 --json"

    def run(*more):
        result = cli(
            "attribute", *flags.split(), "--factors", reference / "attribution/ff5_daily.csv", *more
        ).result
        assert list(result["factors"]) == ["Mkt-RF", "SMB", "HML", "RMW", "CMA"]
        assert result["sample"]["n"] == 1257
        return result | {key: pd.DataFrame(result[key]).T for key in ("assets", "factors", "groups")}

    return run


@pytest.mark.parametrize(("name", "flags"), [("total", ()), ("active", ("--benchmark", "equal.csv"))])
def test_five_factors_from_files(five_factors, name, flags):
    result = five_factors(*flags)
    parts = (result[key] for key in ("risk", "assets", "factors", "specific", "groups"))
    check(f"stocks_five_factors_{name}", **factor_figures(*parts))


def test_realised_from_files(five_factors):
    result = five_factors("--realised")
    check(
        "stocks_realised",
        risk=result["risk"],
        factor_contribution=result["factors"]["contribution"],
        specific_contribution=result["specific"]["contribution"],
    )


def test_cvar_by_factor_from_files(five_factors):
    result = five_factors("--measure", "cvar")
    check(
        "stocks_cvar_by_factor",
        cvar_of_excess_return=result["risk"],
        factor_contribution=result["factors"]["contribution"],
        specific_contribution=result["specific"]["contribution"],
        intercept_contribution=result["intercept"]["contribution"],
    )


def test_surplus_by_key_rate(reference):
    given = CASES["surplus_by_key_rate"]["inputs"]
    yields = pd.read_csv(reference / given["file"], index_col=0, parse_dates=True).sort_index()
    changes = yields.loc[str(given["year"]), given["columns"]].diff().dropna() / 100
    assert len(changes) == given["observations"]
    found = attribution.from_returns(
        changes, given["liability_dollar_durations"], benchmark=given["asset_dollar_durations"], money=True
    )
    columns("surplus_by_key_rate", found, risk=found.risk)

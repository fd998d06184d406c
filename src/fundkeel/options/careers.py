"""What the three retirement commands share: the member, the annuity, the scenarios and given rules."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from fundkeel.options.fields import (
    Age,
    ByName,
    End,
    File,
    Many,
    Money,
    Paths,
    PeriodsPerYear,
    Rate,
    Seed,
    Share,
    Start,
    within,
)
from fundkeel.options.life_tables import Improvement, TableName, TableYear
from fundkeel.options.reading import Reading, ReadsFiles


def _one_or_several(value: Any) -> str:
    return "by name" if isinstance(value, Mapping) or (isinstance(value, str) and "=" in value) else "one"


def _name_as_mix(value: Any) -> Any:
    return {value.strip(): 1.0} if isinstance(value, str) and "=" not in value else value


Fee = Annotated[float, within(0, 0.2)]
_Bps = Annotated[float, Field(ge=0, le=2000)]
_ONE, _BY_NAME, _EITHER = Tag("one"), Tag("by name"), Discriminator(_one_or_several)
Fees = Annotated[Annotated[Fee, _ONE] | Annotated[ByName[Fee], _BY_NAME], _EITHER]
Costs = Annotated[Annotated[_Bps, _ONE] | Annotated[ByName[_Bps], _BY_NAME], _EITHER]
Shares = Annotated[Annotated[Share, _ONE] | Annotated[ByName[Share], _BY_NAME], _EITHER]
Mix = Annotated[ByName[Share], BeforeValidator(_name_as_mix)]
Salary = Annotated[float, Field(gt=0, le=1e18)]

_FUNDS = ("lognormal", "normal", "gbm")
_CIR_KEYS = {"speed", "long_run", "sigma", "initial"}


class CareerOptions(ReadsFiles):
    start_age: Age = Field(25, description="Age now, when the next contribution is paid.")
    retire_age: Age = Field(65, description="Age at retirement.")
    table: TableName = Field("tw_annuity2_m", description="Mortality table: a shipped name or a file.")
    improvement: Improvement = None
    table_year: TableYear = None
    start_year: Annotated[int, Field(ge=1800, le=2200)] | None = Field(
        None, description="Calendar year at the start age, up to which the table is improved."
    )
    annuity_rate: Annotated[float, within(-0.1, 0.5)] = Field(
        0.025, description="Interest rate of the annuity."
    )
    balance: Money = Field(0.0, description="Money in the account at the start age.")

    @model_validator(mode="after")
    def _check_career(self) -> Self:
        if self.retire_age <= self.start_age:
            raise ValueError(
                f"{{retire_age}} ({self.retire_age}) must be after {{start_age}} ({self.start_age})"
            )
        self.refuse_unless(self.improvement is not None, "without {improvement}", "table_year", "start_year")
        has_file = getattr(self, "returns", None) is not None
        self.refuse_unless(has_file, "here; name its file, as in {read} table.sheet=2", *Reading.model_fields)
        return self

    def changed(self, names: Iterable[str]) -> list[str]:
        """Those of the named options that are not at their defaults."""
        return [name for name in names if getattr(self, name) != type(self).model_fields[name].default]

    def refuse_unless(self, applies: bool, when: str, *names: str) -> None:
        if not applies and (given := self.changed(names)):
            raise ValueError(f"{{{given[0]}}} has no effect {when}")


class ProjectionOptions(CareerOptions):
    positional = ("returns",)

    returns: File | None = Field(
        None, description="Optional: prices or returns by date to draw scenarios from, or a file of paths."
    )
    replacement: Annotated[float, within(0.01, 2)] = Field(
        0.8, description="The pension aimed at, as a share of final salary."
    )
    annuity: Literal["fixed", "market", "indexed"] = Field(
        "fixed", description="Priced at the fixed rate, each path's market yield, or its real one if indexed."
    )
    final_salary: Literal["last-year", "at-retirement"] = Field(
        "last-year", description="The salary that the pension is a share of."
    )
    salary_growth: Rate | None = Field(
        None, description="Yearly pay rise. By default the scenarios' own, or 3%."
    )
    monthly_salary: Salary | None = Field(
        None, description="Pay at the start age, to measure the balance by."
    )
    fee: Fees = Field(0.0, description="Yearly charge on the fund: one decimal, or asset=decimal pairs.")
    cost_bps: Costs = Field(
        0.0, description="Cost of trading in basis points: one figure, or asset=figure pairs."
    )
    strategy: Literal["rebalanced", "buy-and-hold"] = Field(
        "rebalanced",
        description="Whether the weights apply to the whole fund each year, or to new money only.",
    )

    scenarios: Literal["wilkie", "lognormal", "normal", "gbm", "bootstrap", "file"] | None = Field(
        None, description="The generator. By default lognormal, given means or returns, and otherwise wilkie."
    )
    calibration: Literal["uk1995", "uk1986_reduced", "uk2010"] = Field(
        "uk1995", description="Wilkie's values."
    )
    parameters: ByName[float] | None = Field(
        None, description="Wilkie parameters to set, such as QMU=0.02,RMU=0.015."
    )
    with_property: bool = Field(False, description="Add property to Wilkie's assets.")
    means: ByName[Annotated[float, within(-0.5, 0.9)]] | None = Field(
        None, description="Mean yearly return of each fund, such as equity=0.07,bond=0.03."
    )
    volatilities: ByName[Annotated[float, within(0, 1.5)]] | None = Field(
        None, description="Yearly volatility of each fund."
    )
    correlations: Many[Annotated[float, within(-1, 1)]] | None = Field(
        None, description="One for all pairs, or the first fund of the means with each later one, and so on."
    )
    cir: ByName[float] | None = Field(
        None,
        description="Add cash and yields from a CIR rate: speed=0.25,long_run=0.04,sigma=0.08,initial=0.02.",
    )
    rate_correlations: ByName[Annotated[float, within(-1, 1)]] | None = Field(
        None, description="Each fund's correlation with the shock to the CIR rate."
    )
    bootstrap_years: Annotated[int, Field(ge=1, le=50)] = Field(
        1, description="Length of each stretch of history."
    )
    start: Start = None
    end: End = None
    periods_per_year: PeriodsPerYear = None
    paths: Paths | None = Field(None, description="Number of simulated paths. By default 50,000.")
    seed: Seed = 0

    weights: File | None = Field(
        None, description="A given glide path: a table of age and a column per asset."
    )
    mix: Mix | None = Field(None, description="A given fixed mix, such as shares=0.6,consols=0.4.")
    lifestyle_years: Annotated[int, Field(ge=1, le=100)] | None = Field(
        None,
        description="A lifestyle rule that moves from the growth mix to the safe one over so many years.",
    )
    tipp_floor: Share | None = Field(None, description="A TIPP rule that protects this share of the fund.")
    tipp_multiplier: Annotated[float, Field(gt=0, le=100)] = Field(
        3.0, description="TIPP's holding of the growth mix, as a multiple of the fund above its floor."
    )
    growth_mix: Mix | None = Field(None, description="What lifestyle and TIPP grow in: an asset, or a mix.")
    safe_mix: Mix | None = Field(None, description="What lifestyle and TIPP shelter in: an asset, or a mix.")

    @property
    def generator(self) -> str:
        return self.scenarios or ("wilkie" if self.returns is None and self.means is None else "lognormal")

    @model_validator(mode="after")
    def _check_plan(self) -> Self:
        if self.balance and self.monthly_salary is None:
            raise ValueError("{balance} is measured against pay, so give {monthly_salary} too")
        self.refuse_unless(
            self.annuity == "fixed", "when each path's own yield prices the annuity", "annuity_rate"
        )
        self.refuse_unless(self.tipp_floor is not None, "without {tipp_floor}", "tipp_multiplier")
        switching = self.changed(("lifestyle_years", "tipp_floor"))
        self.refuse_unless(
            bool(switching), "without {lifestyle_years} or {tipp_floor}", "growth_mix", "safe_mix"
        )
        if switching and None in (self.growth_mix, self.safe_mix):
            raise ValueError(f"{{{switching[0]}}} needs {{growth_mix}} and {{safe_mix}}")
        return self

    @model_validator(mode="after")
    def _check_scenarios(self) -> Self:
        kind, has_file = self.generator, self.returns is not None
        other = f"on {kind} scenarios"
        self.refuse_unless(kind == "wilkie", other, "calibration", "parameters", "with_property")
        self.refuse_unless(kind != "wilkie", other, "returns")
        self.refuse_unless(kind in _FUNDS, other, "means", "volatilities", "correlations", "cir")
        self.refuse_unless(kind == "bootstrap", other, "bootstrap_years")
        self.refuse_unless(kind != "file", "when the paths come from a file", "paths")
        self.refuse_unless(
            has_file and kind != "file", "without a history", "start", "end", "periods_per_year"
        )
        self.refuse_unless(not has_file, "when it is fitted to {returns}", "volatilities", "correlations")
        self.refuse_unless(len(self.means or ()) != 1, "on one fund", "correlations")
        self.refuse_unless(self.cir is not None, "without {cir}", "rate_correlations")
        if kind in ("bootstrap", "file") and not has_file:
            raise ValueError(f"{kind} scenarios need a file, given as {{returns}}")
        if kind in _FUNDS and not has_file and None in (self.means, self.volatilities):
            raise ValueError(
                f"{kind} scenarios need {{means}} and {{volatilities}}, or a file of {{returns}}"
            )
        if self.cir is not None and set(self.cir) != _CIR_KEYS:
            raise ValueError("{cir} takes exactly speed, long_run, sigma and initial")
        return self

"""The options that describe liabilities, a curve, bonds and assets, alike in every command that has them."""

from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fundkeel.options.base import Options
from fundkeel.options.fields import Age, Currency, Date, File, Many, Money, Rate, Share, within
from fundkeel.options.life_tables import Improvement, TableName, TableYear
from fundkeel.options.reading import ReadsFiles


def _rate_or_file(value: Any) -> Any:
    try:
        rate = float(value)
    except (TypeError, ValueError):
        if not isinstance(value, str) or not value.strip() or "\0" in value or value.endswith("%"):
            raise ValueError("give a decimal such as 0.025, or the name of a file") from None
        return value
    return within(-0.1, 0.5).func(rate)  # type: ignore[call-arg]


def _one_of(*allowed: int) -> AfterValidator:
    def check(value: int) -> int:
        if value not in allowed:
            raise ValueError(f"give one of {', '.join(map(str, allowed))}")
        return value

    return AfterValidator(check)


def _distinct(terms: tuple[float, ...]) -> tuple[float, ...]:
    if len(set(terms)) < len(terms):
        raise ValueError("give each term once")
    return tuple(sorted(terms))


Years = Annotated[float, Field(gt=0, le=200)]
Terms = Annotated[Many[Years], AfterValidator(_distinct)]
Face = Annotated[float, Field(gt=0, le=1e18)]
Keys = Annotated[Terms, Field(description="Terms of the key rates, in years.")]
KEYS = (2.0, 5.0, 10.0, 20.0, 30.0)

Lot = Annotated[
    Face | None, Field(description="Face that each bond is traded in multiples of, such as 1000.")
]
MaxFace = Annotated[Face | None, Field(description="Most face to buy of any one bond.")]
MaxWeight = Annotated[
    Annotated[Share, Field(gt=0)] | None, Field(description="Largest share of the cost in any one bond.")
]


def refuse_unused(options: Options, names: Iterable[str], reason: str) -> None:
    """Stop at an option that is off its default and yet could have no effect."""
    for name in names:
        if getattr(options, name) != type(options).model_fields[name].default:
            raise ValueError(f"{{{name}}} has no effect {reason}")


class LiabilityOptions(ReadsFiles):
    positional: ClassVar[tuple[str, ...]] = ("liabilities",)

    liabilities: File = Field(description="Payments as date and amount, or members as age, sex and benefit.")
    date: Date = Field(description="The valuation date.")
    currency: Currency = None
    timing: Literal["on-date", "mid-year"] = Field(
        "on-date", description="Whether an amount falls on its date, or in the middle of the year to it."
    )
    real: bool = Field(False, description="The amounts are in today's money, and rise with inflation.")
    inflation: Annotated[float | str, BeforeValidator(_rate_or_file)] | None = Field(
        None, description="The inflation that the payments assume: a decimal, or a file of rates by term."
    )
    indexed_share: Share | None = Field(
        None, description="The part of each payment that is indexed; all by default."
    )
    increase_floor: Rate | None = Field(None, description="The least yearly increase, such as 0.")
    increase_cap: Rate | None = Field(None, description="The largest yearly increase, such as 0.05.")
    inflation_volatility: Annotated[float, within(0, 0.2)] = Field(
        0.01, description="Yearly volatility of inflation, over which a cap and floor are averaged."
    )
    table: TableName | None = Field(None, description="A life table for members: a shipped name or a file.")
    improvement: Improvement = None
    table_year: TableYear = None
    member_age: Age | None = Field(None, description="A typical age, to stress payments for longevity.")
    retire_age: Age | None = Field(None, description="The age at which younger members' pensions start.")
    payments_per_year: Annotated[int, _one_of(1, 2, 4, 12)] = Field(
        12, description="How often members are paid: 1, 2, 4 or 12."
    )

    @property
    def has_members(self) -> bool:
        return self.table is not None and self.member_age is None

    @model_validator(mode="after")
    def _check_liabilities(self) -> Self:
        if self.inflation is None:
            refuse_unused(self, ["indexed_share", "increase_floor", "increase_cap"], "without {inflation}")
        if self.increase_floor is None and self.increase_cap is None:
            refuse_unused(self, ["inflation_volatility"], "without {increase_cap} or {increase_floor}")
        if self.table is None:
            refuse_unused(self, ["improvement", "table_year", "member_age"], "without {table}")
        if self.improvement is None:
            refuse_unused(self, ["table_year"], "without {improvement}")
        if self.has_members:
            refuse_unused(self, ["timing"], "on members, who are paid {payments_per_year} times a year")
        else:
            refuse_unused(self, ["retire_age", "payments_per_year"], "without a list of members and {table}")
        return self


class CurveOptions(Options):
    curve: File | None = Field(None, description="Rates by term, or a history of them by date.")
    discount_rate: Annotated[float, within(-0.1, 0.5)] | None = Field(
        None, description="One flat rate, in place of a curve."
    )
    curve_kind: Literal["par", "spot", "forward"] | None = Field(
        None, description="What the curve's rates are, if its headings do not say."
    )
    curve_column: Annotated[str, Field(min_length=1)] | None = Field(
        None, description="The heading of the curve to use, in a file of several."
    )
    compounding: Literal["annual", "half-yearly", "quarterly", "continuous"] | None = Field(
        None, description="How the rates compound. By default par yields do so twice a year, and others once."
    )
    spread: Annotated[float, within(-0.1, 0.1)] = Field(
        0.0, description="Added to each quoted rate to discount the liabilities."
    )
    ufr: Annotated[float, within(-0.05, 0.2)] | None = Field(
        None, description="Extend the curve by Smith-Wilson to this ultimate forward rate."
    )
    convergence_speed: Annotated[float, Field(ge=0.01, le=2)] | None = Field(
        None, description="Smith-Wilson's alpha. By default it follows the Solvency II rule."
    )
    last_liquid: Years | None = Field(None, description="The last term, in years, that Smith-Wilson keeps.")

    @model_validator(mode="after")
    def _check_curve(self) -> Self:
        if self.curve is not None and self.discount_rate is not None:
            raise ValueError("give {curve} or {discount_rate}, not both")
        if self.curve is None and self.discount_rate is None:
            raise ValueError(
                "{curve} is required: a file of rates by term. For one flat rate, give {discount_rate}"
            )
        if str(self.curve).rstrip("%").replace(".", "", 1).isdecimal():
            raise ValueError("{curve} takes a file; for one flat rate, give {discount_rate}")
        if self.curve is None:
            refuse_unused(self, ["curve_kind", "curve_column", "ufr"], "without {curve}")
        if self.ufr is None:
            refuse_unused(self, ["convergence_speed", "last_liquid"], "without {ufr}")
        return self


class BondOptions(Options):
    bonds: File | None = Field(None, description="Bonds with their coupon, maturity and clean prices.")
    coupon_frequency: Annotated[int, _one_of(1, 2, 3, 4, 6, 12)] = Field(
        2, description="Coupons a year, where the bond list does not say."
    )
    day_count: Literal["ACT/ACT", "30/360", "30E/360", "ACT/365", "ACT/360"] = Field(
        "ACT/ACT", description="How interest accrues, where the bond list does not say."
    )
    settlement_days: Annotated[int, Field(ge=0, le=30)] = Field(
        0, description="Business days until a trade settles."
    )
    business_days: bool = Field(False, description="Bonds pay on the next business day, not on a weekend.")
    holidays: File | None = Field(None, description="Dates that are not business days.")
    tips_terms: File | None = Field(None, description="The base CPI of each index-linked bond.")
    cpi: File | None = Field(None, description="The monthly price index, or the daily reference CPI.")

    @model_validator(mode="after")
    def _check_bonds(self) -> Self:
        if self.bonds is None:
            refuse_unused(self, BondOptions.model_fields, "without {bonds}")
        if not (self.business_days or self.settlement_days):
            refuse_unused(self, ["holidays"], "without {business_days} or {settlement_days}")
        if self.cpi is None:
            refuse_unused(self, ["tips_terms"], "without {cpi}")
        return self


class AssetOptions(BondOptions):
    holdings: File | None = Field(None, description="The face held of each bond in the bond list.")
    other_assets: Money = Field(
        0.0, description="Beside holdings, the value of what does not move with rates."
    )
    assets: Money | None = Field(None, description="The value of all assets, in place of holdings.")
    asset_duration: Annotated[float, Field(ge=0, le=100)] | None = Field(
        None, description="The duration of those assets, in years."
    )

    @model_validator(mode="after")
    def _check_assets(self) -> Self:
        if self.holdings is None:
            refuse_unused(self, ["other_assets"], "without {holdings}; give the whole fund as {assets}")
        elif self.assets is not None or self.asset_duration is not None:
            raise ValueError("give {holdings} or {assets}, not both; beside holdings, use {other_assets}")
        elif self.bonds is None:
            raise ValueError("{holdings} needs {bonds}, the list of their terms and prices")
        if self.assets is None:
            refuse_unused(self, ["asset_duration"], "without {assets}")
        return self

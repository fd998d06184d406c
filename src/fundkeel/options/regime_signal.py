"""The options that describe a regime signal, alike in every command that has one."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fundkeel.options.base import Options
from fundkeel.options.fields import ByName, Date, File, Many, Share, within

_EVERY_INDICATOR = "*"


def _one_lag_for_all(value: Any) -> Any:
    by_name = value is None or isinstance(value, dict) or "=" in str(value)
    return value if by_name else {_EVERY_INDICATOR: value}


Threshold = Annotated[float, within(0.001, 0.999)]
Lags = Annotated[ByName[Annotated[int, Field(ge=0, le=120)]] | None, BeforeValidator(_one_lag_for_all)]


class RegimeSignalOptions(Options):
    """Mix it into a command's options. `jobs.regime_signal.load_signal` reads them."""

    regime_from: File | None = Field(
        None, description="Prices or returns of sectors or assets, whose turbulence sets the regime."
    )
    regime_start: Date | None = Field(None, description="First date to read from the regime's files.")
    regime_indicator: Many[File] | None = Field(
        None, description="Files of other dated indicators of the regime, such as VIX or a credit spread."
    )
    regime_series: Many[str] | None = Field(
        None, description="The series to use from the indicator files, if they hold several."
    )
    regime_lag: Lags = Field(
        None, description="Months until an indicator is published: one number for all, or cpi=1,gdp=4."
    )
    regime_log: Many[str] | None = Field(
        None, description="Indicators to model in logarithms, by name, such as turbulence,vix."
    )
    regime_low_is_bad: Many[str] | None = Field(
        None, description="Indicators whose low values mark the turbulent state, such as growth."
    )
    regime_combine: Literal["any", "all", "mean"] = Field(
        "any", description="Turbulent if any indicator says so, if all do, or by their mean probability."
    )
    regime_months: Annotated[int, Field(ge=12, le=1200)] = Field(
        120, description="Months of history behind each turbulence score and each regime fit."
    )
    regime_reference: Literal["inclusive", "prior"] = Field(
        "inclusive", description="Whether the history that scores a month's turbulence includes that month."
    )
    regime_shrinkage: Share = Field(
        0.0, description="Share by which turbulence shrinks correlations, if some series nearly repeat."
    )
    regime_probability: Literal["filtered", "predicted"] = Field(
        "filtered", description="Use the last known month's probability, or that predicted for the next."
    )
    regime_entry: Threshold = Field(0.5, description="Probability above which the regime turns turbulent.")
    regime_exit: Threshold | None = Field(
        None, description="Probability at which it turns calm again, if lower than the entry."
    )

    @property
    def has_regime(self) -> bool:
        return self.regime_from is not None or self.regime_indicator is not None

    @property
    def regime_lags(self) -> int | dict[str, int]:
        lags = self.regime_lag or {}
        return lags.get(_EVERY_INDICATOR, lags)

    @model_validator(mode="after")
    def _check_regime_options_apply(self) -> Self:
        fields = type(self).model_fields
        changed = [
            name
            for name, field in fields.items()
            if name.startswith("regime_") and getattr(self, name) != field.default
        ]
        if changed and not self.has_regime:
            raise ValueError(f"{{{changed[0]}}} needs {{regime_from}} or {{regime_indicator}}; give one")
        for name, needed in (
            ("regime_reference", "regime_from"),
            ("regime_shrinkage", "regime_from"),
            ("regime_series", "regime_indicator"),
        ):
            if name in changed and needed not in changed:
                raise ValueError(f"{{{name}}} has no effect without {{{needed}}}; leave it out")
        if self.regime_exit is not None and self.regime_exit > self.regime_entry:
            raise ValueError(f"{{regime_exit}} must not be above {{regime_entry}} ({self.regime_entry:g})")
        return self


class RegimeSwitchOptions(RegimeSignalOptions):
    """For a command that acts on the signal."""

    regime_blend: bool = Field(
        False, description="Mix the calm and turbulent portfolios by the probability, instead of switching."
    )

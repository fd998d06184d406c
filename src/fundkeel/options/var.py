"""The options of `fundkeel var`, most of which `drift` shares."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fundkeel.options.base import ParallelOptions
from fundkeel.options.fields import Confidence, End, File, Many, PeriodsPerYear, Seed, Start
from fundkeel.options.reading import ReadsFiles


def _split_models(value: object) -> object:
    """Commas part the models, but not the orders in `garch(2,1)`."""
    if not isinstance(value, str):
        return value
    models: list[str] = []
    for part in value.split(","):
        if models and models[-1].count("(") > models[-1].count(")"):
            models[-1] += f",{part.strip()}"
        else:
            models.append(part.strip())
    return models


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


Files = Annotated[tuple[File, ...], BeforeValidator(_as_list), Field(min_length=1)]


class ModelOptions(ParallelOptions, ReadsFiles):
    models: Annotated[Many[str], BeforeValidator(_split_models)] = Field(
        ("riskmetrics", "garch", "egarch", "figarch", "fiaparch", "hygarch"),
        description="Variance models to compare. Also aparch, and orders such as garch(2,1).",
    )
    mean: str = Field("arfima", description="The mean: zero, constant, arma, arfima, or such as arma(2,1).")
    dist: Literal["normal", "t", "skewt"] = Field("skewt", description="The distribution of the shocks.")
    confidence: Confidence = 0.95
    horizon: int = Field(1, ge=1, le=1000, description="Rows ahead that VaR and ES cover.")
    backtest: Literal["rolling", "in-sample", "none"] = Field(
        "rolling", description="How VaR is tested. Rolling uses only the rows before each forecast."
    )
    window: Annotated[int, Field(ge=100, le=10**6)] | None = Field(
        None, description="Rows behind each rolling forecast. By default 750, or less to leave 250 forecasts."
    )
    refit_every: Annotated[int, Field(ge=1, le=10**6)] | None = Field(
        None, description="Rows between new estimates in a rolling backtest. By default 20."
    )
    backtest_rows: Annotated[int, Field(ge=50, le=10**6)] | None = Field(
        None, description="The most recent rows that a rolling backtest covers. By default 1,000."
    )
    start: Start = None
    end: End = None
    periods_per_year: PeriodsPerYear = None
    details: int = Field(3, ge=0, le=100, description="How many of the riskiest get full tables and charts.")
    seed: Seed = 0
    checkpoint: File | None = Field(
        None, description="A folder that keeps finished work, so that an interrupted run can resume."
    )

    @model_validator(mode="after")
    def _check_rolling(self) -> Self:
        for name in ("window", "refit_every", "backtest_rows"):
            if getattr(self, name) is not None and self.backtest != "rolling":
                raise ValueError(f"{{{name}}} applies only when {{backtest}} is rolling; leave it out")
        return self


class VarOptions(ModelOptions):
    positional: ClassVar[tuple[str, ...]] = ("returns",)

    returns: Files = Field(description="Files of prices or returns, or folders of them.")

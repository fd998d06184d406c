"""What the options of all commands share."""

from typing import Annotated, Any, ClassVar, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator


def _mentions(annotation: Any, kind: type) -> bool:
    return annotation is kind or any(_mentions(part, kind) for part in get_args(annotation))


class Options(BaseModel):
    """A command's options. Each field is both a flag and a key of the review file.

    A validator raises `ValueError` with the remedy in lower case. Write another option's name as
    `{start_age}`: it is shown as a flag on the command line and as a key in a review file.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    positional: ClassVar[tuple[str, ...]] = ()
    """The fields given without a flag. The last may be a tuple, which takes several arguments."""

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_truth_as_number(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool) and not cls.holds(str(info.field_name), bool):
            raise ValueError("it takes a value, not true or false")
        return value

    @model_validator(mode="after")
    def _check_dates_in_order(self) -> Self:
        start, end = getattr(self, "start", None), getattr(self, "end", None)
        if start is not None and end is not None and start > end:
            raise ValueError(f"{{start}} ({start}) is after {{end}} ({end}); swap them")
        return self

    @classmethod
    def holds(cls, field: str, kind: type) -> bool:
        """Whether a field takes values of this type, alone or in a list."""
        return _mentions(cls.model_fields[field].annotation, kind)


class ParallelOptions(Options):
    """For a command with many independent tasks. Its job finds these in `Workspace.workers`."""

    workers: Annotated[int, Field(ge=1, le=1024)] | None = Field(
        None, description="Local processes to use. By default a long job uses every core."
    )
    scheduler: Annotated[str, Field(min_length=1)] | None = Field(
        None, description="Address of a Dask scheduler to run on, such as tcp://HOST:8786."
    )

"""The options of `review`."""

from pydantic import Field

from fundkeel.options.base import ParallelOptions
from fundkeel.options.fields import File


class ReviewRun(ParallelOptions):
    since: File | None = Field(None, description="An earlier review's JSON, to show what has changed.")
    fail_on_breach: bool = Field(False, description="Exit with status 5 if a limit is breached.")


class ReviewOptions(ReviewRun):
    positional = ("file",)

    file: File = Field(description="The review file, in TOML.")

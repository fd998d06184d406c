"""The options of `demo`."""

from pathlib import Path

from pydantic import Field

from fundkeel.options.fields import File
from fundkeel.options.review import ReviewRun


class DemoOptions(ReviewRun):
    positional = ("folder",)

    folder: File = Field(Path("fundkeel-demo"), description="Where to write the sample fund and its review.")

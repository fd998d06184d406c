"""The reference cases in `cases/`, each with its tolerance and origin."""

import json
from functools import cache
from pathlib import Path


@cache
def load(area):
    """The whole file of one area."""
    return json.loads((Path(__file__).parent / "cases" / f"{area}.json").read_text(encoding="utf-8"))


def cases(area):
    """An area's cases by id."""
    return {case["id"]: case for case in load(area)["cases"]}

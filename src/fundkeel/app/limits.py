"""Holds a review's figures against its limits."""

from dataclasses import replace

from fundkeel.core.notices import Notice, warning
from fundkeel.core.units import is_undefined
from fundkeel.options.limits import FLOORS
from fundkeel.report.document import LimitCheck, Section
from fundkeel.report.view import Figure

# An optimiser that stops on a cap may pass it by its own tolerance.
_ROUNDING = 1e-7


def with_limits(section: Section, *, own: dict[str, float], shared: dict[str, float]) -> Section:
    """The section with its figures checked. Its own limits replace the review's."""
    if section.view is None:
        return section
    limits = shared | own
    checks = tuple(_check(figure, limits[figure.key]) for figure in section.figures if figure.key in limits)
    undefined = tuple(
        warning("limit_not_checked", f"{check.figure.name()} is undefined, so its limit was not checked.")
        for check in checks
        if check.breached is None
    )
    section = replace(section, limits=checks)
    return replace(section, notices=(*section.notices, *undefined, *unchecked(own, [section])))


def unchecked(limits: dict[str, float], sections: list[Section]) -> list[Notice]:
    """A limit that met no figure must not pass for one that held."""
    checked = {check.figure.key for section in sections for check in section.limits}
    return [
        warning(
            "limit_not_checked", f"The limit on {key} was not checked, because no such figure was reported."
        )
        for key in limits
        if key not in checked
    ]


def _check(figure: Figure, limit: float) -> LimitCheck:
    is_floor = figure.key in FLOORS
    if figure.value is None or is_undefined(figure.value):
        return LimitCheck(figure, limit, is_floor, None)
    excess = limit - figure.value if is_floor else figure.value - limit
    return LimitCheck(figure, limit, is_floor, bool(excess > _ROUNDING * limit))

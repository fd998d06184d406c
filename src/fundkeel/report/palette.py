"""One colour-blind-safe palette, in which a name keeps its colour on every chart."""

from collections.abc import Iterable, Sequence
from itertools import count

# Okabe and Ito's colours first, then those of Paul Tol's muted scheme that stand apart from them.
COLOURS = (
    "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00",
    "#332288", "#999933", "#882255", "#222222", "#DDCC77", "#117733",
)  # fmt: skip
INK = "#1f2933"
GREY = "#a8b0b9"
RULE = "#e3e7eb"
SHADE = "#f6e7c8"


def assign_colours(charts: Iterable[Sequence[str]]) -> dict[str, str]:
    """A colour for each name, different from that of any name that it shares a chart with."""
    neighbours: dict[str, set[str]] = {}
    for names in charts:
        for name in names:
            neighbours.setdefault(name, set()).update(names)
    places: dict[str, int] = {}
    for name, others in neighbours.items():
        taken = {places[other] for other in others if other in places}
        places[name] = next(place for place in count() if place not in taken)
    return {name: COLOURS[place % len(COLOURS)] for name, place in places.items()}

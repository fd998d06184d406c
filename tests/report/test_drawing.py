import numpy as np
import pandas as pd
import pytest

import fundkeel
from fundkeel.core.tables import grid, table
from fundkeel.report.chart import Areas, Bars, Histogram, Lines
from fundkeel.report.drawing import colours_for, draw, house_style
from fundkeel.report.layout import split_to_width


def drawn(chart):
    with house_style({}):
        figure = draw(chart, colours_for([chart]), titled=True)
        figure.draw_without_rendering()
    return figure


def test_a_name_keeps_one_colour_that_no_neighbour_has():
    groups = (["a", "b"], ["c", "d"], ["d", "a", "c"])
    colours = colours_for([Lines(title="", data=pd.DataFrame(1.0, [0, 1], names)) for names in groups])
    assert all(len({colours[name] for name in names}) == len(names) for names in groups)


def test_a_stack_of_many_parts_keeps_its_total():
    parts = pd.DataFrame(np.random.default_rng(0).dirichlet(np.ones(40), 5))
    figure = drawn(Areas(title="Weights", data=parts, unit="percent"))
    assert len(figure.legends[0].get_texts()) == 12
    assert figure.axes[0].dataLim.ymax == pytest.approx(1)


def test_bars_have_the_lengths_of_their_values():
    figure = drawn(Bars(title="", data=pd.DataFrame({"x": [0.2, -0.1]}, ["a", "b"]), unit="percent"))
    assert [bar.get_width() for bar in figure.axes[0].patches] == [0.2, -0.1]


def test_ticks_are_exact_in_their_unit():
    axes = drawn(Lines(title="", data=pd.DataFrame({"x": [0.0011, 0.0034]}), unit="percent")).axes[0]
    shown = [float(label.get_text().rstrip("%")) / 100 for label in axes.get_yticklabels()]
    assert shown == pytest.approx(axes.get_yticks())


def test_a_histogram_says_what_it_leaves_out():
    values = pd.DataFrame({"x": np.random.default_rng(0).lognormal(size=10_000)})
    assert "1.2% lie outside" in drawn(Histogram(title="", data=values)).axes[0].get_xlabel()


def test_a_wide_table_is_continued_not_cut():
    frame = pd.DataFrame(1234.5, pd.Index(["a", "b"], name="asset"), [f"fund {n}" for n in range(30)])
    parts = split_to_width(grid(table(frame, "Wide")), 100)
    assert len(parts) > 1
    assert {part.headings[0] for part in parts} == {"Asset"}
    assert [heading for part in parts for heading in part.headings[1:]] == list(frame.columns)


def test_plotting_something_else_is_a_clear_error():
    with pytest.raises(fundkeel.InputError, match="no chart"):
        fundkeel.plot(3)

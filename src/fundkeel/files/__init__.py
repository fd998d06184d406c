"""Files as users save them, turned into labelled tables.

One pipeline reads everything: decode, find the table, type the cells, pick the series or fields.
Every reader takes the overrides of `options.reading.Reading` as keywords, and what it returns has
`notices` and `assumptions`.

Series by date
    `read_series(path, undated=False)` gives a `SeriesFile`: `values` (as printed, but returns as simple
    decimals; NaN where missing), `kinds` (`price`, `return` or `rate` by name), `levels()` (total-return
    index), `returns()` (each series between its own observations, NaN elsewhere) and `select(names)`.
    With `undated=True` a file without dates is read too, indexed from 1.

    `align(files, start=None, end=None)` puts a list of them on common dates. Its `returns` is a list of
    complete frames in the same order. `start` and `end` bound the dates of the returns.

Any other table
    `read_table(path, layout)` gives a `TableFile`. Its `frame` has a column per field that was found, then
    the user-named columns (`others`). `headings` maps fields to the file's headings, and
    `error(row, field, problem)` makes an `InputError` that names file, line, column and value. Given a
    list of layouts, the first that fits is used, and `layout` says which.

A layout is `layouts/NAME.toml`:

    title = "bond list"            # what messages call it
    index = "id"                   # optional: this field labels the rows, and may not repeat
    positional = ["id", "face"]    # optional: the fields of a file that has no headings, or unknown ones

    [fields.coupon]
    type = "rate"                  # text, date, number, integer, rate or weight
    words = ["coupon rate", "票息"] # headings, best first, after the field's own name. Case, punctuation
                                   # and units such as (%) or _pct are ignored
    required = false               # the column may be absent (default: required)
    blank = true                   # cells may be empty: NaN, NaT or "" (default: only if not required)
    first = true                   # if no heading matches, take the first column (for labels)
    min = 0                        # optional bounds, on the decimal value
    max = 0.5
    percent_above = 0.5            # rate: unmarked values are percent if any is larger than this
    past = true                    # date: a two-digit year is in the past (default: to come, up to 89)
    choices = { m = ["male"] }     # text: the values allowed, each with its other spellings

    [others]                       # optional: keep all other numeric columns, under their own headings
    type = "number"                # with blank, min, max and percent_above as above; one unit for all
    sums = "rows"                  # weight: whether "rows" or "columns" (the default) add up to the whole

Rates and weights come back as decimals. They are taken as percent if the cells have percent signs, the
heading says so, or `unit="percent"` is given; otherwise their size decides, with a notice.
"""

from fundkeel.files._alignment import Aligned, align
from fundkeel.files._frames import ReadingWarning, read_prices, read_returns
from fundkeel.files._inspection import SeriesInspection, TableInspection
from fundkeel.files._layout import layout_names
from fundkeel.files._series import read_series
from fundkeel.files._series_file import SeriesFile
from fundkeel.files._tables import TableFile, read_table

__all__ = [
    "Aligned",
    "ReadingWarning",
    "SeriesFile",
    "SeriesInspection",
    "TableFile",
    "TableInspection",
    "align",
    "layout_names",
    "read_prices",
    "read_returns",
    "read_series",
    "read_table",
]

"""A known series is written in a random layout, among other series, and must be read back."""

import csv
import gzip
import io
import zipfile
from dataclasses import dataclass, field

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cvgen

pytestmark = pytest.mark.filterwarnings("ignore::cvgen.CvgenWarning")

SPELLINGS = {
    "Q": ["%YQ%q", "%Y-Q%q", "Q%q %Y", "%Y Q%q", "%Y:%q", "%YK%q", "%Y-%m-%d", "%d.%m.%Y", "%b %Y"],
    "M": ["%Y-%m", "%YM%m", "%b %Y", "%Y %B", "%Y%m", "%m/%Y", "%Y-%m-%d", "%m/%d/%Y", "%b-%y"],
}
SEASONS = {"Q": ["Q%q", "Qtr%q", "%q. Quartal"], "M": ["%b", "%B", "M%m"]}
NAMES = ["Sales", "Real GDP", "Zone 2", "Größe", "x1", "Total retail", "New orders", "CPI_U"]
TITLES = ["Table 3. Output, 1985 to 2019", "Index, 2015=100", "Last updated: 12 March 2024"]
NOTES = ["Source: National Statistics (2024)", "p provisional", "1) Revised in 2019."]


@dataclass
class Layout:
    """Rows of labels and numbers, and the options that pick the series from them."""

    rows: list[list]
    options: dict = field(default_factory=dict)


def choose(rng, options):
    return options[rng.integers(len(options))]


def labels(rng, dates):
    return dates.strftime(choose(rng, SPELLINGS[dates.freqstr[0]])).tolist()


def seasons(rng, dates):
    return dates.strftime(choose(rng, SEASONS[dates.freqstr[0]])).tolist()


def date_columns(rng, dates):
    """The names of one or two columns, and their cells in each row."""
    if rng.random() < 0.6:
        return [choose(rng, ["date", "Period", "TIME_PERIOD"])], [[d] for d in labels(rng, dates)]
    name = "quarter" if dates.freqstr[0] == "Q" else "month"
    within = choose(rng, [seasons(rng, dates), getattr(dates, name).astype(str)])
    return ["year", name], [[str(y), s] for y, s in zip(dates.year, within, strict=True)]


def in_columns(rng, frame, name):
    header, dates = date_columns(rng, frame.index)
    rows = [[*date, *values] for date, values in zip(dates, frame.to_numpy(), strict=True)]
    return Layout([[*header, *frame], *rows[:: choose(rng, [1, -1])]], {"columns": name})


def with_totals(rng, frame, name):
    rows, label = [["date", *frame]], choose(rng, ["Total", "{} total", "Year {}", "{}"])
    for year, part in frame.set_axis(labels(rng, frame.index)).groupby(frame.index.year):
        rows += [*part.reset_index().to_numpy().tolist(), [label.format(year), *part.sum().round()]]
    return Layout(rows, {"columns": name})


def stacked(rng, frame, name):
    header, dates = date_columns(rng, frame.index)
    rows = [
        [key, "EUR", *date, value, "3"]
        for key in frame
        for date, value in zip(dates, frame[key], strict=True)
        if value == value or key == name
    ]
    rows = [rows[i] for i in choose(rng, [range(len(rows)), rng.permutation(len(rows))])]
    header = ["item", "unit", *header, "Value", "UNIT_MULT"]
    return Layout([header, *rows], {"where": {"item": name}})


def in_rows(rng, frame, name):
    dated = [["item", *labels(rng, frame.index)]]
    if rng.random() < 0.3:
        dated = [["item", *map(str, frame.index.year)], ["item", *seasons(rng, frame.index)]]
    options = choose(rng, [{"columns": name}, {"where": {"item": name}}])
    return Layout([*dated, *([key, *frame[key]] for key in frame)], options)


def as_grid(rng, frame, name):
    first, last = frame.index.year[[0, -1]]
    whole = pd.period_range(f"{first}-01", f"{last}-12", freq=frame.index.freq)
    cells = frame[name].reindex(whole).to_numpy().reshape(last - first + 1, -1)
    rows = [["Year", *seasons(rng, whole[: cells.shape[1]]), "Total"]]
    rows += [[str(first + i), *row, np.nansum(row).round()] for i, row in enumerate(cells)]
    if rng.random() < 0.5:
        rows = [row[:-1] for row in rows]
    return Layout([*map(list, zip(*rows, strict=True))] if rng.random() < 0.3 else rows)


def spelt(rng, rows, mark):
    """The rows as text, with a code for each missing value."""
    code, flag = choose(rng, ["NA", "..", ":", "n/a"]), choose(rng, ["", "", "*", "(p)"])

    def text(cell):
        if isinstance(cell, str):
            return cell
        number = f"{cell:.2f}".replace(".", mark) + flag * (rng.random() < 0.1)
        return number if cell == cell else code

    return [[text(cell) for cell in row] for row in rows]


def delimited(rng, rows):
    delimiter, text = choose(rng, ",;\t|"), io.StringIO()
    quoting = choose(rng, [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting)
    writer.writerows(spelt(rng, rows, "," if delimiter == ";" else "."))
    return text.getvalue().encode(choose(rng, ["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def aligned(rng, rows):
    rows, side = spelt(rng, rows, "."), choose(rng, "<>")
    table = [row for row in rows if len(row) > 1]
    widths = [max(map(len, column)) + 2 for column in zip(*table, strict=True)]
    lines = ("".join(f"{c:{side}{w}}" for c, w in zip(row, widths, strict=False)) for row in rows)
    return "\n".join(lines).encode()


def workbook(rng, rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([cell if cell == cell else None for cell in row])
    book.create_sheet("About", rng.integers(2)).append(["Published in", 2024])
    book.save(content)
    return content.getvalue()


def packed(rng, content):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as members:
        members.writestr("series.dat", content)
        members.writestr("README.txt", "Made on 12 March 2024.")
    return choose(rng, [content, content, gzip.compress(content), archive.getvalue()])


def random_file(seed, layout):
    """A file, the options that pick one of its series, and that series."""
    rng = np.random.default_rng(seed)
    freq, count = choose(rng, "QM"), rng.integers(40, 70)
    dates = pd.period_range("1962", periods=count, freq=freq) + int(rng.integers(150))
    names = rng.choice(NAMES, rng.integers(2, 5), replace=False).tolist()
    level = choose(rng, [0, 100, 2000, 50_000])
    values = level + (level / 50 + 1) * rng.standard_normal((count, len(names))).cumsum(axis=0)
    frame = pd.DataFrame(values.round(2), dates, names)
    for name in names:  # the series start at different dates
        frame.loc[dates[: rng.integers(6)], name] = np.nan
    name = choose(rng, names)
    made = layout(rng, frame, name)
    titles, notes = ([[line] for line in lines[: rng.integers(4)]] for lines in (TITLES, NOTES))
    rows = [*titles, *[[]] * rng.integers(2), *made.rows, *[[]] * rng.integers(2), *notes]
    content = choose(rng, [delimited, delimited, aligned, workbook])(rng, rows)
    return packed(rng, content), made.options, frame[name].dropna()


@pytest.mark.parametrize("layout", [in_columns, with_totals, stacked, in_rows, as_grid])
@pytest.mark.parametrize("first", [0, 10, 20])
def test_a_series_is_read_back(layout, first):
    for seed in range(first, first + 10):
        content, options, series = random_file(seed, layout)
        frame = cvgen.read(io.BytesIO(content), **options)
        assert frame.squeeze().to_dict() == series.to_dict(), seed

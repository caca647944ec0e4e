"""Known series are written in a random layout, and must be read back or be met with a message."""

import csv
import gzip
import io
import os
import pickle
import re
import subprocess
import sys
import tarfile
import warnings
import zipfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cvgen

SPELLINGS = {
    "Y": ["%Y", "%Y", "%Y-%m-%d"],
    "Q": ["%YQ%q", "%Y-Q%q", "Q%q %Y", "%Y Q%q", "%Y:%q", "%YK%q", "%Y-%m-%d", "%d.%m.%Y", "%b %Y"],
    "M": ["%Y-%m", "%YM%m", "%b %Y", "%Y %B", "%Y%m", "%m/%Y", "%Y-%m-%d", "%m/%d/%Y", "%b-%y"],
    "D": ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y"],
}
SEASONS = {"Q": ["Q%q", "Qtr%q", "%q. Quartal"], "M": ["%b", "%B", "M%m"]}
NAMES = [
    *(
        "Sales",
        "Real GDP",
        "Zone 2",
        "Größe",
        "x1",
        "Total retail",
        "New orders",
        "CPI_U",
        "y",
        "M2",
    ),
    # These are also words for dates, seasons, totals, codes or missing values.
    *("HR", "AR", "MO", "data", "mm", "dy", "S1", "T2", "May", "Total", "NA", "index", "orders"),
]
TITLES = ["Table 3. Output, 1985 to 2019", "Index, 2015=100", "Last updated: 12 March 2024"]
NOTES = ["Source: National Statistics (2024)", "p provisional", "1) Revised in 2019."]
RELEASES = ["0c4d390", "57b3d42"]


@dataclass
class Layout:
    """Rows of labels and numbers, and what a reader needs to know of them.

    `picks` are the options that choose one series. `whole` says that the file holds all series.
    """

    name: str
    rows: list[list]
    picks: dict = field(default_factory=dict)
    dates: list | bool | None = None
    headed: bool = True
    whole: bool = True


@dataclass
class Case:
    """A file, the options that pick from it, those that settle all guesses, and its series."""

    content: bytes
    picks: dict
    stated: dict
    expected: pd.DataFrame


def choose(rng, options):
    return options[rng.integers(len(options))]


def labels(rng, dates):
    return dates.strftime(choose(rng, SPELLINGS[dates.freqstr[0]])).tolist()


def seasons(rng, dates):
    return dates.strftime(choose(rng, SEASONS[dates.freqstr[0]])).tolist()


def date_columns(rng, dates):
    """The names of one or two columns, and their cells in each row."""
    if rng.random() < 0.6 or dates.freqstr[0] not in SEASONS:
        name = choose(rng, ["date", "Period", "TIME_PERIOD", "when"])
        return [name], [[d] for d in labels(rng, dates)]
    name = "quarter" if dates.freqstr[0] == "Q" else "month"
    within = choose(rng, [seasons(rng, dates), getattr(dates, name).astype(str)])
    return ["year", name], [[str(y), s] for y, s in zip(dates.year, within, strict=True)]


def in_columns(rng, frame, name):
    header, dates = date_columns(rng, frame.index)
    rows = [[*date, *values] for date, values in zip(dates, frame.to_numpy(), strict=True)]
    rows = [[*header, *frame], *rows[:: choose(rng, [1, -1])]]
    if rng.random() < 0.2:
        rows = [[str(i or "obs"), *row] for i, row in enumerate(rows)]
    return Layout("columns", rows, {"columns": name}, header)


def undated(rng, frame, name):
    return Layout("columns", [list(frame), *frame.to_numpy().tolist()], {"columns": name}, False)


def with_totals(rng, frame, name):
    rows, label = [["date", *frame]], choose(rng, ["Total", "{} total", "Year {}", "{}"])
    for year, part in frame.set_axis(labels(rng, frame.index)).groupby(frame.index.year):
        rows += [[date, *values] for date, values in zip(part.index, part.to_numpy(), strict=True)]
        rows.append([label.format(year), *part.sum().round()])
    return Layout("columns", rows, {"columns": name}, ["date"])


def stacked(rng, frame, name):
    header, dates = date_columns(rng, frame.index)
    rows = [
        [key, "EUR", *date, value, "3"]
        for key in frame
        for date, value in zip(dates, frame[key], strict=True)
        if value == value or key == name
    ]
    rows = [rows[i] for i in choose(rng, [range(len(rows)), rng.permutation(len(rows))])]
    rows = [["item", "unit", *header, "Value", "UNIT_MULT"], *rows]
    return Layout("long", rows, {"where": {"item": name}}, header)


def stacked_by_count(rng, frame, name):
    rows = [[key, str(t), value] for key in frame for t, value in enumerate(frame[key], 1)]
    return Layout("long", [["id", "step", "y"], *rows], {"where": {"id": name}}, ["step"])


def in_rows(rng, frame, name):
    dated = [["item", *labels(rng, frame.index)]]
    if rng.random() < 0.3 and frame.index.freqstr[0] in SEASONS:
        dated = [["item", *map(str, frame.index.year)], ["item", *seasons(rng, frame.index)]]
    picks = choose(rng, [{"columns": name}, {"where": {"item": name}}])
    return Layout("rows", [*dated, *([key, *frame[key]] for key in frame)], picks)


def in_rows_by_count(rng, frame, name):
    header = ["id", *map(choose(rng, ["{}", "V{}"]).format, range(1, len(frame) + 1))]
    return Layout(
        "rows", [header, *([key, *frame[key]] for key in frame)], {"columns": name}, False
    )


def as_grid(rng, frame, name):
    first, last = frame.index.year[[0, -1]]
    whole = pd.period_range(f"{first}-01", f"{last}-12", freq=frame.index.freq)
    cells = frame[name].reindex(whole).to_numpy().reshape(last - first + 1, -1)
    rows = [["Year", *seasons(rng, whole[: cells.shape[1]]), "Total"]]
    rows += [[str(first + i), *row, np.nansum(row).round()] for i, row in enumerate(cells)]
    if rng.random() < 0.5:
        rows = [row[:-1] for row in rows]
    rows = [*map(list, zip(*rows, strict=True))] if rng.random() < 0.3 else rows
    return Layout("grid", rows, whole=False)


def wrapped(rng, frame, name):
    values = frame[name].dropna().tolist()
    width = choose(rng, [w for w in (5, 6, 7, 8, 10, 12) if len(values) % w] or [11])
    rows = [values[i : i + width] for i in range(0, len(values), width)]
    return Layout("wrapped", rows, dates=False, headed=False, whole=False)


LAYOUTS = {
    **dict.fromkeys([in_columns, stacked, in_rows], "YQMD"),
    **dict.fromkeys([with_totals, as_grid], "QM"),
    **dict.fromkeys([undated, stacked_by_count, in_rows_by_count, wrapped], ""),
}


def spelt(rng, rows, mark, grouped=False):
    """The rows as text, with a code for each missing value."""
    code, flag = choose(rng, ["NA", "..", ":", "n/a"]), choose(rng, ["", "", "", "*", "(p)"])
    short = rng.random() < 0.5  # as a program prints them, so that their widths vary
    marks = str.maketrans(",.", ",." if mark == "." else ".,")

    def text(cell):
        if isinstance(cell, str):
            return cell
        number = f"{cell:,.2f}" if grouped else f"{cell:.12g}" if short else f"{cell:.2f}"
        return number.translate(marks) + flag * (rng.random() < 0.1) if cell == cell else code

    return [[text(cell) for cell in row] for row in rows]


def delimited(rng, rows):
    delimiter, text = choose(rng, ",;\t|"), io.StringIO()
    quoting = choose(rng, [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting)
    mark = "," if delimiter == ";" else choose(rng, "...,")
    writer.writerows(spelt(rng, rows, mark, grouped=rng.random() < 0.2))
    encoding = choose(rng, ["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"])
    return text.getvalue().encode(encoding), {"delimiter": delimiter, "encoding": encoding}


def spaced(rng, rows):
    """One to four spaces between cells, and quotes around a label of several words."""
    gap = " " * rng.integers(1, 5)
    quote = len(gap) == 1 or rng.random() < 0.5
    lines = (
        gap.join(f'"{c}"' if " " in c and quote and len(row) > 1 else c for c in row)
        for row in spelt(rng, rows, choose(rng, "...,"))
    )
    return "\n".join(lines).encode(), {"delimiter": "space"} if quote else None


def aligned(rng, rows):
    rows, side = spelt(rng, rows, "."), choose(rng, "<>")
    table = [row for row in rows if len(row) > 1] or rows
    widths = [max(len(row[j]) for row in table if j < len(row)) + 2 for j in range(len(table[0]))]
    lines = ("".join(f"{c:{side}{w}}" for c, w in zip(row, widths, strict=False)) for row in rows)
    return "\n".join(lines).encode(), None


def workbook(rng, rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([cell if cell == cell else None for cell in row])
    book.create_sheet("About", rng.integers(2)).append(["Published in", 2024])
    book.save(content)
    return content.getvalue(), {"sheet": "Sheet"}


def random_series(rng, count):
    """A random walk, a steady rise, a rate that moves in steps, or small counts."""
    level, noise = choose(rng, [0, 8, 100, 950, 2000, 50_000]), rng.standard_normal(count)
    shapes = [
        (level + (level / 50 + 1) * noise.cumsum()).round(2),
        (level + (level / 50 + 1) * noise.cumsum()).round(),
        (level + 10 * np.arange(count) + noise).round(choose(rng, [0, 1])),
        (5 + (noise * (np.arange(count) % 9 == 0)).cumsum()).round(2),
        rng.poisson(6, count).astype(float),
    ]
    return choose(rng, [shapes[0], *shapes]) + 0.0


def random_case(seed, layout):
    rng = np.random.default_rng(seed)
    count = rng.integers(40, 70)
    dates = pd.RangeIndex(count)
    if LAYOUTS[layout]:
        freq = choose(rng, LAYOUTS[layout])
        dates = pd.period_range("1962", periods=count, freq=freq)
        dates += int(rng.integers(-40, 0) if freq == "Y" else rng.integers(150))
    names = rng.choice(NAMES, rng.integers(2, 6), replace=False).tolist()
    frame = pd.DataFrame({name: random_series(rng, count) for name in names}, dates)
    for name in names[1:] if rng.random() < 0.5 else []:  # the series start at different dates
        frame.loc[dates[: rng.integers(6)], name] = np.nan
    name = choose(rng, names)
    made = layout(rng, frame, name)
    rows, above = made.rows, []
    if rng.random() < 0.5:
        titles, notes = ([[line] for line in lines[: rng.integers(4)]] for lines in (TITLES, NOTES))
        above = [*titles, *[[]] * rng.integers(2)]
        rows = [*above, *rows, *[[]] * rng.integers(2), *notes]
    write = choose(rng, [delimited, delimited, delimited, spaced, spaced, aligned, workbook])
    content, stated = write(rng, rows)
    if stated is not None:
        stated |= {"layout": made.name, "dates": made.dates}
        stated["header"] = len(above) + 1 if made.headed else False
    if write is not workbook and rng.random() < 0.1:
        content = choose(rng, [gzip.compress(content), archived(content)])
    if made.whole and rng.random() < 0.4:
        return Case(content, {}, stated, frame)
    return Case(content, made.picks, stated, frame[[name]])


def archived(content):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as members:
        members.writestr("series.dat", content)
        members.writestr("README.txt", "Made on 12 March 2024.")
    return archive.getvalue()


def outcome(case, **options):
    """The frame, or None if the file is refused, and every message."""
    with warnings.catch_warnings(record=True, action="always") as said:
        try:
            frame = cvgen.read(io.BytesIO(case.content), **case.picks, **options)
        except cvgen.CvgenError as error:
            return None, [str(error)]
    assert all(warning.category is cvgen.CvgenWarning for warning in said), said[0]
    return frame, [str(warning.message) for warning in said]


def is_right(frame, expected, dates=True):
    """Whether the frame has the expected series under their names, on their `dates` if any."""
    if frame is None or frame.shape[1] != expected.shape[1]:
        return False
    if expected.shape[1] == 1:
        frame = frame.set_axis(expected.columns, axis=1)
    if set(frame) != set(expected):
        return False
    dated = isinstance(expected.index, pd.PeriodIndex)
    for name in expected:
        found, wanted = frame[name].dropna(), expected[name].dropna()
        if found.tolist() != wanted.tolist():
            return False
        if dated and dates and found.index.tolist() != wanted.index.tolist():
            return False
    return True


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seeds", [range(20), pytest.param(range(20, 500), marks=pytest.mark.slow)])
def test_no_file_is_misread_in_silence_and_the_options_settle_every_doubt(layout, seeds):
    right = 0
    for seed in seeds:
        case = random_case(seed, layout)
        frame, said = outcome(case)
        right += is_right(frame, case.expected)
        assert is_right(frame, case.expected) or said, seed
        if layout in (wrapped, in_rows_by_count) and not is_right(frame, case.expected):
            name = "wrapped" if layout is wrapped else "rows"
            assert re.search(f"--layout {name}|--delimiter space", " ".join(said)), seed
            assert is_right(outcome(case, layout=name)[0], case.expected), seed
        if case.stated is not None:
            assert is_right(outcome(case, **case.stated)[0], case.expected), seed
    # Nothing but its values marks a series without dates that lies along the lines.
    assert right >= len(seeds) * (0.4 if layout in (wrapped, in_rows_by_count) else 0.9)


# Run in a release's folder. It reads each file as `cvgen test` would, and saves the frames.
READ_WITH_RELEASE = """
import pathlib, pickle, sys, warnings
import cvgen
from cvgen.model.errors import CvgenError

assert pathlib.Path(cvgen.__file__).is_relative_to(pathlib.Path.cwd())
warnings.simplefilter("ignore")
frames = []
for path, picks in pickle.loads(pathlib.Path(sys.argv[1]).read_bytes()):
    try:
        if "read" in cvgen.__all__:
            frames.append(cvgen.read(path, **picks))
        else:
            from cvgen.cli.datafile.reader import read_file

            frame = read_file(path, [picks["columns"]] if "columns" in picks else [])
            frames.append(None if "where" in picks else frame.sort_index())
    except Exception:
        frames.append(None)
pathlib.Path("frames").write_bytes(pickle.dumps(frames))
"""


def unpacked_release(commit, folder):
    try:
        archive = subprocess.run(
            ["git", "archive", commit, "cvgen"],
            cwd=Path(__file__).parents[2],
            capture_output=True,
            check=True,
        )
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"The history with the release {commit} is missing.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / commit, filter="data")
    return folder / commit


@pytest.mark.slow
def test_whatever_a_release_read_rightly_is_still_read_rightly(tmp_path):
    folders = [unpacked_release(commit, tmp_path) for commit in RELEASES]
    cases = {
        (layout.__name__, seed): random_case(seed, layout)
        for layout in LAYOUTS
        for seed in range(1000, 1900 if layout is in_columns else 1200)
    }
    jobs = [(tmp_path / f"{i}.dat", case.picks) for i, case in enumerate(cases.values())]
    for (path, _), case in zip(jobs, cases.values(), strict=True):
        path.write_bytes(case.content)
    (tmp_path / "jobs").write_bytes(pickle.dumps(jobs))
    now = {key: is_right(outcome(case)[0], case.expected) for key, case in cases.items()}
    broken, right = [], Counter(now=sum(now.values()), all=len(cases))
    for folder in folders:
        command = [sys.executable, "-c", READ_WITH_RELEASE, tmp_path / "jobs"]
        subprocess.run(
            command, cwd=folder, env=os.environ | {"PYTHONPATH": str(folder)}, check=True
        )
        frames = pickle.loads((folder / "frames").read_bytes())
        for (key, case), frame in zip(cases.items(), frames, strict=True):
            if is_right(frame, case.expected, dates=False):
                right[folder.name] += 1
                if not now[key]:
                    broken.append((folder.name, *key))
    print(dict(right))
    assert all(right[commit] > len(cases) / 5 for commit in RELEASES)
    assert not broken

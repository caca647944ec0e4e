"""Data files as statistical offices, spreadsheets and people save them."""

import contextlib
import gzip
import io
import sys
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cvgen
from cvgen.data.files import cells, unpack, workbook
from cvgen.data.files.cells import MAX_ROWS
from cvgen.data.files.numbers import read_numbers, shown_mark
from cvgen.data.files.read import read as read_file
from cvgen.data.sample import read_sample

pytestmark = pytest.mark.filterwarnings("error::cvgen.CvgenWarning")

VALUES = (cvgen.dataset("UKgas")["value"].to_numpy()[:30] * 7.3).round(2)
QUARTERS = pd.period_range("1985Q2", periods=30, freq="Q")
MONTHS = pd.period_range("1998-04", periods=30, freq="M")


def table(dates=QUARTERS, spell=str, number="{:.2f}".format, sep=",", header="date,value"):
    rows = (f"{spell(date)}{sep}{number(value)}" for date, value in zip(dates, VALUES, strict=True))
    return "\n".join([header.replace(",", sep), *rows]) + "\n"


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


CLEAN = table()
HEADER, *LINES = CLEAN.splitlines()


@pytest.fixture
def read(tmp_path):
    def read(content, *columns, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, columns, **options)

    return read


def assert_clean(frame, dates=QUARTERS):
    sample = read_sample(frame)
    assert sample.values.tolist() == VALUES[:, None].tolist()
    assert pd.Period(sample.label(0), dates.freq) == dates[0]
    assert sample.period == (4 if dates is QUARTERS else 12)


FILES = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": table(sep="\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "decimal commas": table(sep=";", number=lambda v: str(v).replace(".", ",")),
    "points between thousands": table(sep=";", number=german),
    "quoted decimal commas": table(number=lambda v: f'"{german(v)}"'),
    "commas between thousands": table(number='"{:,.2f}"'.format),
    "spaces between thousands": table(sep=";", number=lambda v: german(v).replace(".", "\xa0")),
    "no-break spaces in every number": table(sep=";", number=lambda v: f"{german(v)}\xa0€"),
    "apostrophes": table(sep=";", number=lambda v: f"{v:,.2f}".replace(",", "'")),
    "exponents": table(number="{:.6E}".format),
    "flags": table(sep="\t", number="{:.2f} p".format),
    "currency": table(number="£{:.2f}".format),
    "spaces": table(sep="   "),
    "declared separator": "sep=;\n" + table(sep=";"),
    "whole lines quoted": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "title": f"Table 3. Gas, 1985-1992\nBase year,2015\nUpdated,2024-12-21\n\n{CLEAN}",
    "comments": f'# a 5" pipe\n{HEADER}\n{LINES[0]}\n# revised\n' + "\n".join(LINES[1:]),
    "notes": f"{CLEAN}\nSource: ONS (2024)\n: not available\n1) provisional\n2024-12-21\n",
    "units": CLEAN.replace("value\n", "value\n,therms\n"),
    "empty rows": CLEAN.replace("\n1987", "\n\n,\n1987"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "header again": CLEAN.replace("1988Q1", f"{HEADER}\n1988Q1"),
    "no header": "\n".join(LINES),
    "newest first": "\n".join([HEADER, *LINES[::-1]]),
    "row numbers": "\n".join([f",{HEADER}", *(f"{i},{line}" for i, line in enumerate(LINES))]),
    "row names of R": table(sep="\t", header="value"),
    "text columns": "\n".join([f"geo,{HEADER}", *(f"UK,{line}" for line in LINES)]),
    "dates across": f"geo,{','.join(map(str, QUARTERS))}\nUK,{','.join(map(str, VALUES))}\n",
    "provisional date": CLEAN.replace("1992Q3", "1992Q3 (p)"),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_file_reads_as_the_clean_one(read, kind):
    assert_clean(read(FILES[kind]))


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-Q%q", "Q%q %Y", "%Y Q%q", "%Yq%q", "%qQ%y", "%Y:%q", "%Y:0%q", "%Y.%q", "%Y-%m"),
        *("%q. Quartal %Y", "%d/%m/%Y", "%m/%d/%Y", "%Y-%m-%d"),
    ],
)
def test_quarters_in_any_spelling(read, spelling):
    assert_clean(read(table(spell=lambda date: date.strftime(spelling))))


@pytest.mark.parametrize(
    "spelling",
    [
        *("%YM%m", "%Y-%m", "%b %Y", "%B %Y", "%b-%y", "%Y %b", "%Y:%m", "%Y.%m", "%Y%m", "%m/%Y"),
        *("01/%m/%Y", "%m/01/%Y", "%d.%m.%y", "%Y%m%d", "%d %b %Y", '"%b %d, %Y"'),
        *(
            "%Y-%m-01 00:00:00",
            "%b-1-%Y",
            "%Y %b.....",
            "%Y-%m-01T00:00:00Z",
            "%m/01/%Y 12:00:00 AM",
        ),
    ],
)
def test_months_in_any_spelling(read, spelling):
    assert_clean(read(table(MONTHS, lambda date: date.strftime(spelling))), MONTHS)


@pytest.mark.parametrize(
    ("dates", "header", "spell"),
    [
        (QUARTERS, "date", lambda d: d.start_time.strftime("%d/%m/%Y")),
        (QUARTERS, "t", lambda d: d.year + (d.quarter - 1) / 4),
        (QUARTERS, "date", lambda d: (d.start_time - pd.Timestamp("1899-12-30")).days),
        (QUARTERS, "year,quarter", lambda d: f"{d.year},{d.quarter}"),
        (QUARTERS, "Quartal,Jahr", lambda d: f"Q{d.quarter},{d.year}"),
        (QUARTERS, ",", lambda d: f"{d.year},{['I', 'II', 'III', 'IV'][d.quarter - 1]}"),
        (
            QUARTERS,
            "y,q",
            lambda d: f"{d.year if d.quarter == 1 or d == QUARTERS[0] else ''},{d.quarter}",
        ),
        (MONTHS, "year,month", lambda d: d.strftime("%Y,%B")),
        (MONTHS, "year,month,day", lambda d: d.strftime("%Y,%m,1")),
        (MONTHS, "Year,Period", lambda d: d.strftime("%Y,M%m")),
    ],
)
def test_dates_as_numbers_and_in_several_columns(read, dates, header, spell):
    assert_clean(read(table(dates, spell, header=f"{header},value")), dates)


@pytest.mark.parametrize("code", [":", ".", "..", "NA", "", "#N/A", "-", ": c"])
def test_missing_value_codes(read, code):
    assert_clean(read(f"{HEADER}\n1985Q1,{code}\n" + "\n".join(LINES) + f"\n1992Q4,{code}\n"))
    with pytest.raises(cvgen.CvgenError, match="missing at 1986Q3"):
        read_sample(read(CLEAN.replace(LINES[5], f"1986Q3,{code}")))


@pytest.mark.parametrize(("name", "page"), [("Größe €", "cp1252"), ("Потребление газа", "cp1251")])
def test_windows_code_pages(read, name, page):
    content = table(sep=";", header=f"date,{name}").encode(page)
    with pytest.warns(cvgen.CvgenWarning, match=page):
        assert_clean(read(content, name))
    assert_clean(read(content, name, encoding=page))


def test_a_total_is_left_out_with_a_warning(read):
    with pytest.warns(cvgen.CvgenWarning, match="Line 32 is outside the table"):
        assert_clean(read(f"{CLEAN}Total,31234.5\n"))


@pytest.mark.parametrize("number", [str, german, "{:,.2f}".format])
def test_one_column_without_dates(read, number):
    frame = read("\n".join(["value", *map(number, VALUES)]))
    assert frame["value"].tolist() == VALUES.tolist()
    assert list(frame.index[:2]) == [2, 3]


def test_a_series_that_looks_like_years_is_a_series(read):
    frame = read("a,b\n" + "\n".join(f"{1900 + i * i % 97},{v}" for i, v in enumerate(VALUES)))
    assert list(frame.columns) == ["a", "b"]


def test_columns_are_chosen_by_name(read):
    content = "\n".join(
        [f"{HEADER},Other one", *(f"{line},{i * i}" for i, line in enumerate(LINES))]
    )
    assert list(read(content, "other  one", "value").columns) == ["Other one", "value"]
    with pytest.raises(cvgen.CvgenError, match="Did you mean 'value'"):
        read(content, "vaule")


def test_thousands_or_decimals_is_asked_when_the_file_does_not_say(read):
    content = table(sep=";", number=lambda v: german(v)[:-3])
    with pytest.raises(cvgen.CvgenError, match=r"Line 2 has '1\.169'.*--decimal"):
        read(content.replace("1.168", "1.169"))
    assert read(content, decimal=",")["value"].tolist() == np.floor(VALUES).tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no column of numbers"),
        (CLEAN.replace(LINES[5], "1986Q3,about 5"), "Line 7 has 'about 5' under 'value'"),
        (CLEAN.replace(LINES[5], '1986Q3,"5,25"'), "Line 7 has '5,25'.*decimal mark"),
        (CLEAN.replace(LINES[5], '1986Q3,"5.25'), "Line 7 .* quote"),
        (CLEAN.replace("1986Q3", "1986Q7"), "'1986Q7' at line 7"),
        (CLEAN.replace("1985Q2", "1985Q7"), "'1985Q7' at line 2"),
        (CLEAN.replace("1992Q3", "1992Q7"), "'1992Q7' at line 31"),
        (CLEAN.replace("1986Q3", "1986"), "'1986' at line 7"),
        (CLEAN.replace(".", ","), "Line 2 has 3 cells where the table has 2"),
        (table(range(1960, 1990), "01/04/{}".format), "'01/04/1960' at line 2 is ambiguous"),
        ("1,5\n2,25\n3,1\n", "one number or several"),
        ("value\n1.5\n2.5\n\n3.5\n4.5\n", "Line 4 has no data"),
        ("value\n#DIV/0!\n2.5\n3.5\n4.5\n", "Line 2 has '#DIV/0!'"),
        ("<html><table>", "HTML"),
        (b"\xd0\xcf\x11\xe0....", "not a readable xls workbook"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (bytes(range(256)), "not a text file"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(cvgen.CvgenError, match=message):
        read(content)


def save_workbook(path, *titles):
    book = openpyxl.Workbook()
    book.active.append(["About these data", 2024])
    for title in titles:
        sheet = book.create_sheet(title)
        for row in (["Gas consumption"], [], [None, "date", title]):
            sheet.append(row)
        for date, value in zip(QUARTERS, VALUES, strict=True):
            sheet.append([None, date.start_time.date(), value])
        sheet.append(["Source: ONS"])
    book.save(path)
    return path


def test_a_workbook_is_read_from_the_sheet_that_holds_the_data(tmp_path):
    assert_clean(read_file(save_workbook(tmp_path / "one.xlsx", "gas")))
    path = save_workbook(tmp_path / "two.xlsx", "gas", "oil")
    with pytest.raises(cvgen.CvgenError, match=r"gas, oil\. Choose with --sheet"):
        read_file(path)
    assert list(read_file(path, sheet="oil").columns) == ["oil"]


def test_files_past_the_limits_are_refused(read, tmp_path, monkeypatch):
    with pytest.raises(cvgen.CvgenError, match="limit is 100,000 observations"):
        read("1.5\n" * (MAX_ROWS + 1))
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / "swollen.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", " " * 2 * 10**6)
    with pytest.raises(cvgen.CvgenError, match="unpacks to more than 1 MB"):
        read_file(tmp_path / "swollen.xlsx")
    monkeypatch.setattr(unpack, "MAX_FILE_BYTES", 10**6)
    with pytest.raises(cvgen.CvgenError, match="larger than 1 MB"):
        read(" " * (10**6 + 1))


@pytest.mark.parametrize("delimiter", ", ")
def test_too_many_cells_are_refused_before_they_are_read(read, delimiter, monkeypatch):
    with pytest.raises(cvgen.CvgenError, match="A row has too many cells"):
        read(f"1.5{delimiter}" * 3 * MAX_ROWS)
    monkeypatch.setattr(cells, "MAX_CELLS", 1000)
    with pytest.raises(cvgen.CvgenError, match="more than 1,000 cells"):
        read((f"1.5{delimiter}" * 40 + "\n") * 40)


def test_the_limit_holds_for_archives_after_unpacking(read, monkeypatch):
    monkeypatch.setattr(unpack, "MAX_FILE_BYTES", 10**6)
    with zipfile.ZipFile(members := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("a.csv", "b.csv"):
            archive.writestr(name, " " * 600_000)
    for content in (members.getvalue(), gzip.compress(b" " * (10**6 + 1))):
        with pytest.raises(cvgen.CvgenError, match="unpacks to more than 1 MB"):
            read(content)


@pytest.mark.parametrize("name", ["frame.parquet", "old_workbook.xls", "open_document.ods"])
def test_without_the_extra_the_message_says_how_to_install_it(name, monkeypatch):
    for module in ("pyarrow", "python_calamine", "xlrd", "odf"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(cvgen.CvgenError, match=r'pip install "cvgen\[files\]"'):
        cvgen.read(Path(__file__).parent / "samples" / name)


@given(st.lists(st.integers(-(10**11), 10**11), min_size=1), st.sampled_from([",.", ".,", " ,"]))
def test_grouped_numbers_round_trip(cents, marks):
    texts = [f"{c / 100:,.2f}".translate(str.maketrans(",.", marks)) for c in cents]
    mark = shown_mark(texts)
    assert read_numbers(texts, mark, str).tolist() == [c / 100 for c in cents]


PIECES = [*',;\t "\n\n#:.-', "1985", "Q1", "1985Q2", "01/04/1985", "3.5", "12", "date", "Jan", "é"]


@settings(max_examples=150)
@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join), st.integers(0, len(CLEAN)))
def test_any_text_is_read_or_refused_with_a_message(tmp_path_factory, text, position):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    for content in (text, CLEAN[:position] + text + CLEAN[position:]):
        path.write_text(content, encoding="utf-8")
        with contextlib.suppress(cvgen.CvgenError), warnings.catch_warnings(action="ignore"):
            assert np.isfinite(read_sample(read_file(path)).values).all()

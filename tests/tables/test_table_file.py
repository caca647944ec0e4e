import json
from pathlib import Path

import pytest

from cvgen.model.errors import TableError
from cvgen.tables.table_file import checksum, read_table, write_table

KEPT = Path(__file__).parents[1] / "release" / "formats" / "table_format_1.json"


@pytest.fixture
def path(table, tmp_path):
    write_table(table, tmp_path / "known.json")
    return tmp_path / "known.json"


def test_a_table_comes_back_as_it_was_written(table, path):
    assert read_table(path) == table
    assert [file.name for file in path.parent.iterdir()] == ["known.json"]
    json.loads(path.read_text(), parse_constant=pytest.fail)  # no Infinity or NaN


def test_layout_and_line_ends_are_no_damage(table, path):
    path.write_text(json.dumps(json.loads(path.read_text()), indent=3), newline="\r\n")
    assert read_table(path) == table


def test_a_file_in_format_1_is_still_read(known):
    point = {"nobs": 77, "trend": "c"}
    surface = read_table(KEPT).find(point, "t")
    miss = surface.curve(point).knots - known.quantiles(77)
    assert abs(miss / surface.standard_errors(point)).max() < 4


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: text.replace(" 1 ", " 2 ", 1), "checksum"),
        (lambda text: text.replace('"seed":1', '"seed":2'), "checksum"),
        (lambda text: "[1, 2]", "not a cvgen table"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "newer.*Upgrade"),
    ],
)
def test_a_bad_file_gets_a_clear_error(path, damage, message):
    path.write_text(damage(path.read_text()))
    with pytest.raises(TableError, match=message):
        read_table(path)


def test_a_malformed_file_with_a_right_checksum_gets_a_clear_error(path):
    document = json.loads(path.read_text())
    del document["checksum"], document["surfaces"][0]["ranges"]
    path.write_text(json.dumps(document | {"checksum": checksum(document)}))
    with pytest.raises(TableError, match="damaged"):
        read_table(path)


def test_a_missing_file_and_an_unwritable_one_are_named(table, path):
    with pytest.raises(TableError, match=r"Cannot read the table .*absent\.json"):
        read_table(path.with_name("absent.json"))
    with pytest.raises(TableError, match="Cannot write"):
        write_table(table, path / "below_a_file.json")

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cvgen
from cvgen.engine.design.experiment import bundled_experiments
from cvgen.engine.replications.plan import columns, plan
from cvgen.studies.running import load

BUSETTI = {"statistic": "busetti", "nobs": math.inf, "period": 4}
DF = {"statistic": "dickey_fuller", "nobs": 30, "lags": 0}


def cells_of(*grids, **more):
    return [entry.cell for entry in load({"replications": 9, "cells": list(grids), **more}).entries]


def test_lists_are_crossed_and_invalid_cells_can_be_skipped():
    cells = cells_of({**BUSETTI, "nseries": [1, 2], "rank": range(2), "skip_invalid": True})
    assert [(c.params["nseries"], c.params["rank"]) for c in cells] == [(1, 0), (2, 0), (2, 1)]


def test_a_list_is_a_grid_only_when_deeper_than_its_parameter():
    (one,) = cells_of({**DF, "process": {"name": "arma", "ar": [0.5, 0.2]}})
    two = cells_of({**DF, "process": {"name": "arma", "ar": [[0.5], [0.2]]}})
    assert one.process_params["ar"] == (0.5, 0.2)
    assert [cell.process_params["ar"] for cell in two] == [(0.5,), (0.2,)]


def test_several_statistics_share_samples_and_take_their_own_parameters():
    grid = {**DF, "statistic": ["dickey_fuller", "hegy"], "seasonal": False, "nobs": 60}
    first, second = cells_of({**grid, "process": {"name": "white_noise", "period": 4}})
    assert first.draws == second.draws
    assert "seasonal" not in first.params
    assert second.params["seasonal"] is False


def test_overlapping_grids_give_a_cell_once_unless_labels_differ():
    assert len(cells_of({**DF, "nobs": [30, 40]}, DF)) == 2
    assert len(cells_of({**DF, "labels": {"design": "A"}}, DF)) == 2


def test_each_cell_keeps_the_named_outputs_that_it_has():
    cells = cells_of({**BUSETTI, "period": [4, 12], "outputs": ["h5", "joint"]})
    assert [cell.outputs for cell in cells] == [("joint",), ("h5", "joint")]


def test_replications_come_from_the_caller_then_the_grid_then_the_file():
    contents = {"replications": 9, "cells": [DF, {**DF, "nobs": 40, "replications": 5}]}
    assert [entry.replications for entry in load(contents).entries] == [9, 5]
    assert [entry.replications for entry in load(contents, 7).entries] == [7, 7]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"replicatons": 5}, "Did you mean 'replications'"),
        ({"replications": 0}, "replications must be a whole number from 1"),
        ({"replications": True}, "replications must be"),
        ({"replications": None}, "how many replications"),
        ({"seed": -1}, "seed must be"),
        ({"keep": "all"}, "'draws' or 'summary'"),
        ({"format": 2}, "Upgrade cvgen"),
        ({"cells": []}, "one or more [[cells]]"),
        ({"cells": [{"statistc": "cvm"}]}, "Did you mean 'statistic'"),
        ({"cells": [{**DF, "lag": 1}]}, "Did you mean 'lags'"),
        ({"cells": [{**DF, "output": "t"}]}, "Did you mean 'outputs'"),
        ({"cells": [{**DF, "outputs": ["tt"]}]}, "Unknown output 'tt'"),
        ({"cells": [{**DF, "nobs": []}]}, "empty list"),
        ({"cells": [{**DF, "nobs": range(30, 10**9)}]}, "the limit is 100,000"),
        ({"cells": [{**DF, "process": {"ar": 0.5}}]}, "needs a name"),
        ({"cells": [{**DF, "labels": {"a": [1]}}]}, "text or a number"),
        ({"cells": [DF, {**BUSETTI, "nseries": 2, "rank": 2}]}, "number 2: "),
        ({"cells": [{**BUSETTI, "rank": [1, 2], "skip_invalid": True}]}, "Every cell"),
        ({"cells": [{**BUSETTI, "rank": [0, "x"], "skip_invalid": True}]}, "rank must be"),
        ({"report": {"colums": []}}, "colums"),
    ],
)
def test_mistakes_are_named(change, message):
    with pytest.raises(cvgen.CvgenError, match=re.escape(message)):
        load({"replications": 9, "cells": [DF], **change})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_file_loads_however_an_editor_saved_it(tmp_path, encoding, end):
    lines = ['title = "Cramér"', "replications = 9", "[[cells]]", 'statistic = "cvm"', "df = 1"]
    (tmp_path / "saved.toml").write_bytes(end.join(lines).encode(encoding))
    assert load(tmp_path / "saved.toml").title == "Cramér"


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-16-le", "utf-8-sig"])
def test_a_file_in_a_windows_encoding_loads(tmp_path, recwarn, encoding):
    text = 'title = "Cramér"\r\nreplications = 9\r\n[[cells]]\r\nstatistic = "cvm"\r\ndf = 1'
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))
    assert cvgen.run(tmp_path / "study.toml").experiment.title == "Cramér"
    said = [str(warning.message) for warning in recwarn]
    assert ["read as cp1252" in line for line in said] == [True] * (encoding == "cp1252")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04\x14\x00 a Word document", "spoilt.toml: This is not a text file"),
        ("seed = 1\ntitle = “A”".encode(), "title = “A”.* plain quotes"),
    ],
)
def test_a_line_that_a_word_processor_spoilt_is_named(tmp_path, data, message):
    (tmp_path / "spoilt.toml").write_bytes(data)
    with pytest.raises(cvgen.CvgenError, match=message):
        load(tmp_path / "spoilt.toml")


def test_files_that_cannot_be_read_are_named(tmp_path):
    (tmp_path / "bad.toml").write_text("seed = = 1")
    for source, message in [
        (tmp_path / "bad.toml", "not valid TOML"),
        (tmp_path / "absent.toml", "no experiment file"),
        ("busetti2003_tabel1", "Did you mean 'busetti2003_table1'"),
        (3, "got a int"),
    ]:
        with pytest.raises(cvgen.CvgenError, match=message):
            load(source)


def test_two_functions_may_not_share_a_name():
    first = cvgen.statistic(tail="upper", name="own")(lambda y: y[0])
    second = cvgen.statistic(tail="upper", name="own")(lambda y: y[1])
    with pytest.raises(cvgen.CvgenError, match="Two different statistics"):
        cells_of({"statistic": [first, second], "nobs": 5})


@pytest.mark.parametrize("name", bundled_experiments())
def test_every_bundled_experiment_loads(name):
    experiment = load(name)
    assert experiment.name == name
    assert experiment.title


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=4), inner),
    max_leaves=4,
)
KEYS = ["statistic", "process", "outputs", "replications", "labels", "skip_invalid", "nobs"]


@settings(max_examples=60)
@given(st.sampled_from(["format", "seed", "keep", "cells", "title", *KEYS]), anything)
def test_any_value_gives_cells_or_a_clear_error(key, value):
    change = {"cells": [{**DF, key: value}]} if key in KEYS else {key: value}
    try:
        outcome = load({"replications": 9, "cells": [DF], **change}).entries
    except cvgen.CvgenError as error:
        outcome = str(error)
    assert outcome


@given(st.integers(1, 10**10), st.integers(1, 10**6), st.sampled_from(["draws", "summary"]))
def test_parts_cover_each_replication_once_in_bounded_blocks(count, more, keep):
    contents = {"keep": keep, "cells": [{**BUSETTI, "nseries": [1, 2]}, DF]}
    longer = load(contents, count + more)
    parts = plan(longer, plan(load(contents, count)))
    for i in range(3):
        spans = [(part.start, part.stop) for part in parts if i in part.cells]
        assert spans == [(0, count), (count, count + more)]
    for part in parts:
        last = part.span(part.blocks - 1)
        assert len(last) > 0
        assert last.stop == part.stop
        width = columns([longer.entries[i].cell for i in part.cells])
        assert 4 * width * part.row_words(keep) < 17e6
        assert part.block_size < np.iinfo(np.uint32).max

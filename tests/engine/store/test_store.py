import errno
import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import cvgen
from cvgen.cli.app import main
from cvgen.engine.replications import summary
from cvgen.engine.store import manifest
from cvgen.engine.store.location import Folder
from cvgen.engine.store.shard import Shards
from cvgen.model.errors import StoreError

GRID = {"statistic": "cvm", "df": [1, 4]}
EXPERIMENT = {"seed": 3, "replications": 60_000, "cells": [GRID]}


@pytest.fixture
def store(tmp_path):
    cvgen.run(EXPERIMENT, store=tmp_path / "run.zarr")
    return tmp_path / "run.zarr"


def written(store):
    return {path: path.stat().st_mtime_ns for path in store.glob("part*/c.*")}


def test_xarray_reads_a_store_without_cvgen(store):
    with warnings.catch_warnings(action="error"):
        data = xr.open_zarr(store, consolidated=False)
        assert "part0" in xr.open_datatree(store, engine="zarr", consolidated=False)
    assert data["part0"].attrs["cells"] == ["cvm(df=1)", "cvm(df=4)"]
    assert {"format", "version", "stream", "seed", "cells"} <= set(data.attrs["cvgen"])
    np.testing.assert_array_equal(data["part0"][1], cvgen.run(EXPERIMENT).values(1, "statistic"))


def test_xarray_reads_summaries_and_the_manifest_is_strict_json(tmp_path):
    cells = [{"statistic": "nyblom_harvey", "nobs": float("inf")}]
    run = cvgen.run({"keep": "summary", "cells": cells}, replications=999, store=tmp_path)
    words = xr.open_zarr(tmp_path, consolidated=False)["part0"].values[0]
    assert summary.unpack(words).size == 999
    json.loads((tmp_path / "zarr.json").read_text(), parse_constant=pytest.fail)
    assert cvgen.open_run(tmp_path).cells == run.cells


def test_more_cells_and_replications_leave_the_old_blocks_alone(store):
    before = written(store)
    larger = {**EXPERIMENT, "replications": 90_001, "cells": [{**GRID, "df": [2, 4, 1]}]}
    cvgen.run(larger, store=store)
    assert before.items() < written(store).items()
    xr.testing.assert_identical(cvgen.open_run(store).to_xarray(), cvgen.run(larger).to_xarray())


def test_a_new_title_or_report_needs_no_new_block(store):
    before = written(store)
    cvgen.run({**EXPERIMENT, "title": "New", "report": {"rows": ["df"]}}, store=store)
    assert written(store) == before
    assert cvgen.open_run(store).experiment.title == "New"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 4}, "seed = 3 and not 4"),
        ({"keep": "summary"}, "keep = 'draws'"),
        ({"replications": 10}, "only grows"),
        ({"share_draws": False}, "another experiment"),
        ({"cells": [{**GRID, "df": 1}]}, r"another experiment.*cvm\(df=4\)"),
    ],
)
def test_any_other_change_is_refused(store, contents, change, message):
    before = contents(store)
    with pytest.raises(StoreError, match=message):
        cvgen.run({**EXPERIMENT, **change}, store=store)
    assert contents(store) == before


def test_another_stream_is_read_but_never_extended(store, monkeypatch):
    monkeypatch.setattr(manifest, "STREAM_VERSION", 99)
    assert cvgen.open_run(store).replications(0) == 60_000
    with pytest.raises(StoreError, match="draws stream version 99"):
        cvgen.run(EXPERIMENT, store=store)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("thesis.tex", "years of work", "other files, such as 'thesis.tex'"),
        ("zarr.json", '{"zarr_format": 3, "node_type": "group"}', "not a cvgen run"),
        ("zarr.json", '{"attributes": {"cvgen": {"format": 3}}}', "Upgrade cvgen"),
        ("zarr.json", '{"attri', "damaged zarr.json"),
    ],
)
def test_a_folder_of_other_files_is_left_alone(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(StoreError, match=message):
        cvgen.run(EXPERIMENT, store=tmp_path)
    with pytest.raises(StoreError, match="is a file"):
        cvgen.run(EXPERIMENT, store=tmp_path / name)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, text)]


def test_an_altered_manifest_is_refused(store):
    file = store / "zarr.json"
    file.write_text(file.read_text().replace('"df": 4', '"df": 5'))
    with pytest.raises(StoreError, match=r"damaged zarr\.json"):
        cvgen.open_run(store)


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 3] ^= 1
    path.write_bytes(data)


HARM = {
    "deleted": Path.unlink,
    "emptied": lambda path: path.write_bytes(b""),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-1]),
    "altered": flip,
    "misplaced": lambda path: shutil.copy(path.with_name("c.0.0"), path),
}


@pytest.mark.parametrize("harm", HARM)
def test_a_harmed_block_is_shown_refused_and_remade_alone(store, contents, capsys, harm):
    sound, block = contents(store), store / "part0" / "c.0.1"
    assert main(["status", str(store)]) == 0
    HARM[harm](block)
    others = {path: time for path, time in written(store).items() if path != block}
    assert main(["status", str(store)]) == 1
    word = "missing" if harm == "deleted" else "damaged"
    assert f"{word}       1 (part0/c.0.1)" in capsys.readouterr().out
    assert main(["report", str(store)]) == 2
    assert "Run the experiment again" in capsys.readouterr().err
    cvgen.run(EXPERIMENT, store=store)
    assert contents(store) == sound
    assert others.items() < written(store).items()


def test_damage_after_opening_is_still_caught(store):
    run = cvgen.open_run(store)
    flip(store / "part0" / "c.0.0")
    with pytest.raises(StoreError, match=r"c\.0\.0 in .* is damaged"):
        run.quantiles(0, "statistic", [0.5])


def test_an_arrays_metadata_is_mended(store, contents):
    sound = contents(store)
    (store / "part0" / "zarr.json").write_text("{")
    assert main(["status", str(store)]) == 1
    cvgen.run(EXPERIMENT, store=store)
    assert contents(store) == sound


@given(st.integers(0, 3 * (8 + 20 + 4 + 16) + 3), st.integers(1, 255))
def test_every_byte_of_a_block_is_checked(position, change):
    shards = Shards("part0", "identity", 3, 5)
    data = bytearray(b"".join(shards.encode(2, np.arange(15, dtype="<u4").reshape(3, 5))))
    assert len(data) == shards.size
    assert shards.rows(2, bytes(data)).ravel().tolist() == list(range(15))
    data[position] ^= change
    assert shards.rows(2, bytes(data)) is None


@pytest.mark.parametrize("failing", range(6))
def test_a_write_that_fails_at_any_step_loses_nothing(tmp_path, contents, monkeypatch, failing):
    """The steps are the manifest, the array's metadata and four blocks."""
    write, steps = Folder.write, iter(range(100))

    def disk_full(pieces):
        yield next(iter(pieces))
        raise OSError(errno.ENOSPC, "No space left on device")

    def flaky(self, key, pieces, durable=False):
        write(self, key, disk_full(pieces) if next(steps) == failing else pieces, durable)

    with monkeypatch.context() as patch:
        patch.setattr(Folder, "write", flaky)
        with pytest.raises(StoreError, match="No space left on device"):
            cvgen.run(EXPERIMENT, store=tmp_path / "a")
    with pytest.raises(StoreError, match=r"unfinished|no cvgen run"):
        cvgen.open_run(tmp_path / "a")
    for name in "ab":
        cvgen.run(EXPERIMENT, store=tmp_path / name)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_a_users_statistic_opens_without_its_code_and_an_edit_is_refused(tmp_path):
    def experiment(position):
        def own(y, scale=1.5):
            return scale * y[position]

        statistic = cvgen.statistic(tail="lower")(own)
        return {"replications": 300, "cells": [{"statistic": statistic, "nobs": [5, 9]}]}

    run = cvgen.run(experiment(0), store=tmp_path)
    opened = cvgen.open_run(tmp_path)
    assert opened.cells[0].statistic.output(opened.cells[0].params).tail == "lower"
    assert cvgen.report(opened).render() == cvgen.report(run).render()
    with pytest.raises(StoreError, match="than its function now gives"):
        cvgen.run(experiment(1), store=tmp_path)


def test_the_probe_allows_for_another_blas_and_tells_a_real_gap(tmp_path):
    def run(noise, error, replications):
        def own(y):
            return y[0] * (1 + error), noise * y[1]

        statistic = cvgen.statistic(tail={"estimate": "upper", "mean_residual": None})(own)
        cells = [{"statistic": statistic, "nobs": 5}]
        return cvgen.run({"cells": cells}, replications=replications, store=tmp_path)

    run(4e-17, 0, 100)
    assert run(-2e-17, 1e-6, 200).replications(0) == 200
    with pytest.raises(StoreError, match=r"'estimate' was .* a gap of .* rounding explains"):
        run(4e-17, 1e-3, 300)
    with pytest.raises(StoreError, match="'mean_residual' was"):
        run(1e-6, 0, 300)


def test_the_litter_of_file_managers_is_no_other_file(tmp_path):
    (tmp_path / "part0").mkdir()
    for name in (".DS_Store", "._part0", "Thumbs.db", "desktop.ini", "part0/.DS_Store"):
        (tmp_path / name).write_text("litter")
    cvgen.run(EXPERIMENT, replications=10, store=tmp_path)
    assert main(["status", str(tmp_path)]) == 0


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_gets_a_warning(tmp_path, monkeypatch, code):
    def flock(*details):
        raise OSError(code, "no locks")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    # The first stands for a killed run, which never releases anything.
    with pytest.warns(cvgen.CvgenWarning, match="has no locks"), Folder(tmp_path).locked():
        cvgen.run(EXPERIMENT, replications=10, store=tmp_path)
    assert main(["status", str(tmp_path)]) == 0

"""Stores in object storage, against a moto server on loopback."""

import os

import numpy as np
import pytest
import xarray as xr
from distributed import Client

import cvgen
from cvgen.cli.app import main
from cvgen.engine.replications import run as run_module
from cvgen.engine.replications.plan import plan
from cvgen.model.errors import StoreError
from cvgen.studies.running import load

s3fs = pytest.importorskip("s3fs")
aiohttp = pytest.importorskip("aiohttp")
moto_server = pytest.importorskip("moto.server")

EXPERIMENT = {"seed": 3, "replications": 60_000, "cells": [{"statistic": "cvm", "df": [1, 4]}]}


@pytest.fixture(scope="module")
def files():
    server = moto_server.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        patch.setenv("AWS_ENDPOINT_URL", "http://{}:{}".format(*server.get_host_and_port()))
        patch.setenv("AWS_ACCESS_KEY_ID", "dummy")
        patch.setenv("AWS_SECRET_ACCESS_KEY", "dummy")
        patch.setenv("AWS_DEFAULT_REGION", "us-east-1")
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_CONFIG_FILE", os.devnull)
        patch.setenv("AWS_SHARED_CREDENTIALS_FILE", os.devnull)
        patch.setenv("no_proxy", "127.0.0.1")
        s3fs.S3FileSystem.clear_instance_cache()
        own = s3fs.S3FileSystem(use_listings_cache=False)
        own.mkdir("bucket")
        yield own
        s3fs.S3FileSystem.clear_instance_cache()
    server.stop()


@pytest.mark.filterwarnings("error:.*sends its blocks")
def test_workers_write_the_bytes_that_a_folder_holds(files, contents, tmp_path):
    ports = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_kwargs": {"dashboard": False}}
    with Client(processes=False, n_workers=2, set_as_default=False, **local, **ports) as client:
        run = cvgen.run(EXPERIMENT, store="s3://bucket/a.zarr", client=client)
    cvgen.run(EXPERIMENT, store=tmp_path)
    stored = {
        key.removeprefix("bucket/a.zarr/"): files.cat(key) for key in files.find("bucket/a.zarr")
    }
    assert stored == contents(tmp_path)
    data = xr.open_zarr("s3://bucket/a.zarr", consolidated=False)
    np.testing.assert_array_equal(data["part0"][1], run.values(1, "statistic"))


def test_a_store_is_checked_mended_and_extended(files):
    store = "s3://bucket/b.zarr"
    cvgen.run(EXPERIMENT, store=store)
    files.rm_file(f"{store}/part0/c.0.0")
    files.pipe_file(f"{store}/part0/c.0.1", b"short")
    files.pipe_file(f"{store}/part0/c.0.2", b"")
    assert main(["status", store]) == 1
    with pytest.raises(StoreError, match="1 are missing and 2 fail"):
        cvgen.open_run(store)
    cvgen.run(EXPERIMENT, store=store, replications=70_000)
    expected = cvgen.run(EXPERIMENT, replications=70_000).to_xarray()
    assert cvgen.open_run(store).to_xarray().identical(expected)


def test_a_report_makes_one_request_for_each_block_of_a_long_run(files, monkeypatch):
    async def counted(self, method, *arguments, **options):
        requests.append(method)
        return await call(self, method, *arguments, **options)

    requests, call, store = [], s3fs.S3FileSystem._call_s3, "s3://bucket/table1.zarr"
    monkeypatch.setattr(s3fs.S3FileSystem, "_call_s3", counted)
    cvgen.run("busetti2003_table1", replications=3000, store=store, progress=False)
    blocks = len(files.glob(f"{store}/part0/c.*"))
    counts = []
    for most_sorted in (run_module.MOST_SORTED, 1000):  # as a short run, and as a long one
        monkeypatch.setattr(run_module, "MOST_SORTED", most_sorted)
        requests.clear()
        cvgen.report(store)
        counts.append(len(requests))
    assert 2 * blocks <= counts[0] <= 2 * blocks + 5
    assert blocks <= counts[1] <= blocks + 5
    (part,) = plan(load("busetti2003_table1", 10**8))
    assert part.blocks == 1503


def test_other_objects_and_absent_buckets_are_refused(files):
    files.pipe_file("bucket/papers/thesis.tex", b"years of work")
    with pytest.raises(StoreError, match=r"other files, such as 'thesis\.tex'"):
        cvgen.run(EXPERIMENT, store="s3://bucket/papers")
    assert files.find("bucket/papers") == ["bucket/papers/thesis.tex"]
    with pytest.raises(StoreError, match=r"cannot be written: .*bucket does not exist"):
        cvgen.run(EXPERIMENT, store="s3://absent/run.zarr")


def test_an_endpoint_without_a_scheme_is_explained(files, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", os.environ["AWS_ENDPOINT_URL"].removeprefix("http://"))
    monkeypatch.setattr(s3fs.S3FileSystem, "cachable", False)
    with pytest.raises(StoreError, match="cannot be read: Invalid endpoint"):
        cvgen.open_run("s3://bucket/a.zarr")


def test_a_reply_that_is_always_cut_short_is_explained(files, monkeypatch):
    def cut_short(*arguments):
        raise aiohttp.ClientPayloadError("Response payload is not completed")

    monkeypatch.setattr(s3fs.S3FileSystem(use_listings_cache=False), "cat_file", cut_short)
    with pytest.raises(StoreError, match="cannot be read: Response payload"):
        cvgen.open_run("s3://bucket/a.zarr")

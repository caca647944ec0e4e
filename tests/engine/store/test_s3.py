"""Stores in object storage, against a moto server on loopback."""

import os

import numpy as np
import pytest
import xarray as xr

import cvgen
from cvgen.cli.app import main
from cvgen.model.errors import StoreError

s3fs = pytest.importorskip("s3fs")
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


def test_workers_write_the_bytes_that_a_folder_holds(files, contents, tmp_path):
    run = cvgen.run(EXPERIMENT, store="s3://bucket/a.zarr", workers=2)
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
    assert main(["status", store]) == 1
    with pytest.raises(StoreError, match="1 are missing and 1 fail"):
        cvgen.open_run(store)
    cvgen.run(EXPERIMENT, store=store, replications=70_000)
    expected = cvgen.run(EXPERIMENT, replications=70_000).to_xarray()
    assert cvgen.open_run(store).to_xarray().identical(expected)


def test_other_objects_and_absent_buckets_are_refused(files):
    files.pipe_file("bucket/papers/thesis.tex", b"years of work")
    with pytest.raises(StoreError, match=r"other files, such as 'thesis\.tex'"):
        cvgen.run(EXPERIMENT, store="s3://bucket/papers")
    assert files.find("bucket/papers") == ["bucket/papers/thesis.tex"]
    with pytest.raises(StoreError, match=r"cannot be written: .*bucket does not exist"):
        cvgen.run(EXPERIMENT, store="s3://absent/run.zarr")

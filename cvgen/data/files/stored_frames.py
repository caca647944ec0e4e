"""Reads the cells of a Stata or Parquet file, which stores its names apart from its data."""

import io
from itertools import chain

import pandas as pd

from cvgen.data.files.cells import Grid, gather, require_size
from cvgen.data.files.workbook import MAX_UNPACKED_BYTES, cell_text, parsing
from cvgen.model.errors import DataError


def read_stata(content: bytes) -> Grid:
    """The variables of a dta file, with labels in place of the codes that have them."""
    with parsing("Stata file"):
        try:
            frame = pd.read_stata(io.BytesIO(content))
        except ValueError:  # pandas refuses two codes that share a label
            frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    return _grid(frame)


def read_parquet(content: bytes) -> Grid:
    """The index and the columns of a Parquet file."""
    with parsing("Parquet file"):
        from pyarrow import parquet

        about = parquet.read_metadata(io.BytesIO(content))
        chunks = [
            about.row_group(i).column(j)
            for i in range(about.num_row_groups)
            for j in range(about.num_columns)
        ]
        require_size(about.num_rows, sum(chunk.num_values for chunk in chunks))
        if sum(chunk.total_uncompressed_size for chunk in chunks) > MAX_UNPACKED_BYTES:
            raise DataError(f"The file unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB.")
        # As a dictionary, a text that fills every row is held once.
        frame = pd.read_parquet(io.BytesIO(content), read_dictionary=about.schema.names)
        unnamed = frame.index.names == [None] and frame.index.dtype.kind in "iu"
        return _grid(frame if unnamed else frame.reset_index(allow_duplicates=True))


def _grid(frame: pd.DataFrame) -> Grid:
    require_size(len(frame), frame.size)
    names = [
        ", ".join(filter(None, map(str, n))) if isinstance(n, tuple) else str(n) for n in frame
    ]
    rows = ([*map(cell_text, row)] for row in frame.itertuples(index=False, name=None))
    return Grid(gather(enumerate(chain([names], rows), 1)), headed=True)

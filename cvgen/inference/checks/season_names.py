"""Gives the seasons in a statistic's error the names that they have in the user's calendar."""

from collections.abc import Iterator
from contextlib import contextmanager

from cvgen.data.sample import Sample
from cvgen.families.flat_seasons import SeasonError
from cvgen.model.errors import DataError


@contextmanager
def naming_seasons(sample: Sample) -> Iterator[None]:
    """Turn a `SeasonError` into a `DataError` that names the sample's column and seasons."""
    try:
        yield
    except SeasonError as error:
        seasons = sorted((s + sample.first_season) % len(sample.seasons) for s in error.seasons)
        names = [sample.seasons[season] for season in seasons]
        raise DataError(error.named(repr(sample.names[error.column]), names)) from None

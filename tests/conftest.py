import os

import pytest
from hypothesis import settings

pytest_plugins = ["known_law"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """Tests never read or fill the user's cache of simulated laws."""
    os.environ["CVGEN_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))

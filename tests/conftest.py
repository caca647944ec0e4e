import os

import pytest
from hypothesis import settings

from cvgen.model.folders import cache_folder

pytest_plugins = ["known_law"]

# Compiled kernels stay in the user's cache, wherever a test sends the simulated laws.
os.environ.setdefault("NUMBA_CACHE_DIR", str(cache_folder()))

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """Tests never read or fill the user's cache of simulated laws."""
    os.environ["CVGEN_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))

import pickle

import pytest

from cvgen.families.registry import STATISTICS
from cvgen.processes.registry import PROCESSES


@pytest.mark.parametrize("known", [STATISTICS, PROCESSES], ids=["statistics", "processes"])
def test_a_built_in_definition_is_pickled_by_name(known):
    assert all(pickle.loads(pickle.dumps(own)) is own for own in known.values())

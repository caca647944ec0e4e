"""The random generator that a user's process draws from."""

import numpy as np

Key = tuple[np.uint64, ...]


def restart(generator: np.random.Generator, key: Key, replication: int) -> None:
    """Move a Philox generator to the start of a replication.

    The counter's top word is the replication, so no two samples overlap.
    """
    generator.bit_generator.state = {
        "bit_generator": "Philox",
        "state": {"counter": (0, 0, 0, replication), "key": key},
        "buffer": (0, 0, 0, 0),
        "buffer_pos": 4,
        "has_uint32": 0,
        "uinteger": 0,
    }

"""What a run will cost, and whether it fits."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

from cvgen.engine.replications.plan import Part
from cvgen.engine.store.location import Storage
from cvgen.engine.workers.job import Job
from cvgen.model.errors import ExperimentError, StoreError
from cvgen.model.limits import spell_bytes

_PILOT_SECONDS = 0.5
_BRIEF_SECONDS, _SLOW_SECONDS = 0.005, 0.1
_MOST_BLOCKS = 5_000_000


@dataclass(frozen=True)
class WorkEstimate:
    """What is still to be made. Time is on one core of this machine, compilation apart."""

    cells: int
    replications: int
    cpu_seconds: float
    bytes: int
    files: int


def seconds_per_replication(job: Job, jobs: int) -> float:
    """Times ever larger pilot blocks, until one has used this job's share of the pilots' time."""

    def pilot(count: int) -> float:
        began = time.process_time()
        replace(job, part=Part(job.part.cells, 0, count, count))(0)
        return time.process_time() - began

    enough = min(max(_PILOT_SECONDS / jobs, _BRIEF_SECONDS), _SLOW_SECONDS)
    most = min(job.part.block_size, job.part.stop)
    count = first = min(16, most)
    pilot(count)  # compiles
    fixed = seconds = pilot(count)
    while count < most and seconds - fixed < max(enough, fixed / 2):
        count = min((2 if seconds > _SLOW_SECONDS else 4) * count, most)
        seconds = pilot(count)
    return seconds / count if count == most else (seconds - fixed) / (count - first)


def require_few_blocks(parts: Sequence[Part]) -> None:
    """Refuse a run whose list of blocks would itself be a burden."""
    if (blocks := sum(part.blocks for part in parts)) > _MOST_BLOCKS:
        raise ExperimentError(
            f"This run would have {blocks:,} blocks, and the limit is {_MOST_BLOCKS:,}. "
            'Ask for fewer replications, split the experiment, or set keep = "summary".'
        )


def require_disk(storage: Storage, needed: int) -> None:
    """Refuse a run that the disk cannot hold."""
    if needed > (free := storage.free_bytes()):
        raise StoreError(
            f"This run needs {spell_bytes(needed)} in {storage}, where {spell_bytes(free)} is "
            'free. Name another store, ask for fewer replications, or set keep = "summary".'
        )

"""Cuts the blocks that are still to be made into tasks that suit the run and the workers.

A task costs the client and the scheduler some milliseconds, however long it is. So the more
workers there are, the longer a task must last. A task that runs out of time hands the rest of its
blocks back, which makes up for the roughness of `work`.
"""

from collections import deque
from collections.abc import Sequence

from cvgen.engine.replications.plan import work
from cvgen.engine.workers.job import Job

_LEAST_WORK_A_THREAD = 2**26
_FEWEST_TASKS = 6
_MOST_BLOCKS = 4096


def capacity(threads: int) -> int:
    """The tasks under way or queued. Spare ones tell an adaptive cluster that there is work."""
    return 2 * threads + 2


def task_seconds(threads: int, elapsed: float) -> float:
    """The time after which a task starts no further block.

    It grows with the workers, and with the run's age as far as the display of progress allows.
    """
    return max(2.0, min(elapsed / 3, 20.0), min(0.1 * threads, 120.0))


class Backlog:
    """The wanted blocks of each job."""

    def __init__(self, jobs: Sequence[Job], wanted: Sequence[Sequence[int]]) -> None:
        self._costs = [work(job.cells) * job.part.block_size for job in jobs]
        self._blocks = [deque(blocks) for blocks in wanted]
        self._in_time = [_MOST_BLOCKS] * len(jobs)  # how many blocks a task has had time for
        # The longest blocks go first, so that no worker is left with one at the end.
        busy = (number for number, blocks in enumerate(wanted) if blocks)
        self._order = deque(sorted(busy, key=lambda number: -self._costs[number]))
        self._whole = self._left = sum(self._costs[n] * len(wanted[n]) for n in self._order)

    def __bool__(self) -> bool:
        return bool(self._order)

    def take(self, threads: int) -> tuple[int, list[int]]:
        """A job's number and some of its blocks. Tasks shrink as the end comes near."""
        number = self._order[0]
        blocks, cost = self._blocks[number], self._costs[number]
        # A task must repay its cost, unless that would leave a thread with nothing to do.
        least = min(_LEAST_WORK_A_THREAD * threads, self._whole // max(threads, _FEWEST_TASKS))
        least_blocks = min(-(-least // cost), self._in_time[number])
        count = max(self._left // capacity(threads) // cost, least_blocks, 1)
        taken = [blocks.popleft() for _ in range(min(count, len(blocks), _MOST_BLOCKS))]
        self._left -= cost * len(taken)
        if not blocks:
            self._order.popleft()
        return number, taken

    def give_back(self, number: int, blocks: Sequence[int], made: int) -> None:
        """Put a task's blocks back at the front, but for the first so many, which it has made."""
        if not (rest := blocks[made:]):
            return
        if made:
            self._in_time[number] = made
        if not self._blocks[number]:
            self._order.appendleft(number)
        self._blocks[number].extendleft(reversed(rest))
        self._left += self._costs[number] * len(rest)

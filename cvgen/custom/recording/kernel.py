"""The kernel for ``lanes=True``, which records, checks and keeps each cell's program."""

import linecache
import threading
import time
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cvgen.custom.own_code import OwnKernel, raised
from cvgen.custom.recording.arrays import as_recorded
from cvgen.custom.recording.scope import RecordingScope
from cvgen.custom.recording.tape import INDEXES, MOST_STEPS, READ, WRITE, Refusal, Tape, TooLong
from cvgen.lanes.layout import LANES, allocate, from_lanes
from cvgen.model.errors import SampleError, SimulationError
from cvgen.model.lazy import Lazy
from cvgen.model.parameter import Params
from cvgen.model.statistic import Kernel

_ASSEMBLE = Lazy("cvgen.custom.recording.program", "assemble")  # it imports Numba

# The plain function is compared on the first batch, or on as much of it as it does in this time.
# It takes two samples to show that it keeps something between calls.
_CHECK_SECONDS = 0.2
# Rounding may move a value by a share of its output's size, and a zero by a share of the sample's.
_OF_AN_OUTPUT, _OF_A_SAMPLE = 1e-5, 1e-10

_MOST_PROGRAMS, _MOST_BYTES = 1024, 2**29
_programs: dict[tuple[Any, ...], Any] = {}
# The user's function may not be safe to call from two threads.
_RECORDING = threading.RLock()


@dataclass(frozen=True)
class LaneKernel(OwnKernel):
    """Prepares the kernel of ``function(sample, **parameters)``, for many samples at once."""

    name: str

    @property
    def compiled(self) -> bool:
        return True

    def _cell_kernel(self, params: Params, cell: int) -> Kernel:
        replay = None

        def kernel(samples: np.ndarray, out: np.ndarray) -> None:
            nonlocal replay
            if replay is None:  # a program is checked on the first samples that it sees
                replay = self._program(params, samples[:1], cell).prepare()
            replay(samples, out)

        return kernel

    def forget(self) -> None:
        """Drop this function's programs, so that they are recorded and checked again."""
        with _RECORDING:
            for key in [key for key in _programs if key[0] is self.code]:
                del _programs[key]

    def _program(self, params: Params, batch: np.ndarray, cell: int) -> Any:
        with _RECORDING, np.errstate(all="ignore"):
            key = self.code, self.code.fingerprint(), self.outputs, batch.shape, repr(params)
            if key not in _programs:
                program = self._record(params, from_lanes(batch)[0], cell)
                self._compare(program, params, batch, cell)
                _make_room(program.instructions.nbytes)
                _programs[key] = program
            return _programs[key]

    def _record(self, params: Params, sample: np.ndarray, cell: int) -> Any:
        tape = Tape()
        scope = RecordingScope(self.code.function, tape)
        try:
            unknown = np.empty(sample.size, object)
            unknown[:] = [tape.record(READ, place) for place in range(sample.size)]
            unknown = as_recorded(unknown.reshape(sample.shape if "nseries" in params else -1))
            result = scope.function(unknown, **self.options(params))
            for value in self._listed(result, cell):
                tape.apply(WRITE, value)
            return _ASSEMBLE(tape)
        except TooLong:
            raise SimulationError(
                f"{self.name} takes more than {MOST_STEPS:,} steps of arithmetic on one sample, "
                "which is the limit with lanes=True. Update its sums instead of computing them "
                "afresh, or use numba.njit in place of lanes=True."
            ) from None
        except Refusal as refusal:
            raise self._refused(scope, refusal, str(refusal)) from None
        except Exception as error:
            self._plain_values(scope, sample, params, 0, cell)  # it may simply be wrong
            if tape.refusal is not None:
                reason = str(tape.refusal)
            elif isinstance(error, IndexError):
                reason = INDEXES
            else:
                reason = (
                    f"cannot be done for many samples at once ({raised(error)}). Write it with "
                    "loops, arithmetic and arrays from np.zeros, or leave out lanes=True"
                )
            raise self._refused(scope, error, reason) from None

    def _listed(self, result: Any, cell: int) -> list[Any]:
        values = np.asarray(self.in_order(result, 0, cell), dtype=object)
        if values.ndim > 1 or values.size != len(self.outputs):
            raise TypeError("the result has the wrong shape")
        return list(values.flat)

    def _refused(self, scope: RecordingScope, error: BaseException, reason: str) -> SimulationError:
        place = getattr(error, "place", None) or _place(scope, error)
        subject = f"{_spell(*place)}," if place else "it"
        return SimulationError(f"{self.name} cannot run with lanes=True: {subject} {reason}.")

    def _plain_values(
        self, scope: RecordingScope, sample: np.ndarray, params: Params, position: int, cell: int
    ) -> np.ndarray:
        """The plain function's outputs. Its failure names the line."""
        try:
            return np.array(list(self.plain(sample, params).values()))
        except SampleError as error:
            place = _place(scope, error.__cause__) if error.__cause__ else None
            problem = f"{error.problem}, in {_spell(*place)}" if place else error.problem
            raise SampleError(position, cell, problem) from error.__cause__

    def _compare(self, program: Any, params: Params, batch: np.ndarray, cell: int) -> None:
        """Refuse a program that does not give the plain function's values."""
        out = allocate(len(self.outputs), 1)
        program.prepare()(batch, out)
        across, samples = out[:, 0].T, from_lanes(batch)
        allowed = _OF_AN_OUTPUT * _sizes(across).max(axis=0) + _OF_A_SAMPLE * _sizes(samples).max()
        scope, began = RecordingScope(self.code.function, Tape()), time.thread_time()
        for lane in range(LANES):
            try:
                plain = self._plain_values(scope, samples[lane], params, lane, cell)
            except SampleError as error:
                # Where math.log raises, the lanes give NaN, which marks a failed replication.
                undefined = isinstance(error.__cause__, ArithmeticError | ValueError)
                if undefined and not np.isfinite(across[lane]).all():
                    continue
                raise
            failed = ~np.isfinite(plain) & ~np.isfinite(across[lane])
            agree = failed | (np.abs(plain - across[lane]) <= allowed)
            if not agree.all():
                row = int(agree.argmin())
                raise SampleError(
                    lane,
                    cell,
                    f"{self.outputs[row]!r} is {across[lane, row]:.8g} with lanes=True, and "
                    f"{plain[row]:.8g} when the function is called. It must keep nothing between "
                    "calls, draw no random numbers, and not magnify rounding errors, as a nearly "
                    "singular matrix does",
                )
            if lane > 0 and time.thread_time() - began > _CHECK_SECONDS:
                return


def _sizes(values: np.ndarray) -> np.ndarray:
    return np.abs(np.where(np.isfinite(values), values, 0))


def _make_room(needed: int) -> None:
    """Drop the oldest programs until another fits."""
    held = sum(program.instructions.nbytes for program in _programs.values())
    while _programs and (len(_programs) >= _MOST_PROGRAMS or held + needed > _MOST_BYTES):
        held -= _programs.pop(next(iter(_programs))).instructions.nbytes


def _place(scope: RecordingScope, error: BaseException) -> tuple[str, int] | None:
    """The file and the line of the author's innermost code that was running."""
    frames = list(traceback.walk_tb(error.__traceback__))[::-1]
    return next(((f.f_code.co_filename, line) for f, line in frames if scope.owns(f)), None)


def _spell(file: str, line: int) -> str:
    """A line of code, with its text if the file is at hand."""
    text = linecache.getline(file, line).strip()
    return f"line {line} of {Path(file).name}" + (f", `{text}`" if text else "")

"""The kernel for ``lanes=True``, which records, checks and keeps each cell's program."""

import contextlib
import linecache
import threading
import time
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cvgen.custom.own_code import OwnKernel, raised
from cvgen.custom.portable import Portable
from cvgen.custom.recording import kept
from cvgen.custom.recording.arrays import as_recorded
from cvgen.custom.recording.operations import READ, WRITE
from cvgen.custom.recording.scope import RecordingScope
from cvgen.custom.recording.tape import Refusal, Tape, TooLong
from cvgen.custom.recording.unknown import INDEXES
from cvgen.custom.scope import uncompiled
from cvgen.lanes.layout import LANES, allocate, from_lanes
from cvgen.model.errors import SampleError, SimulationError, warn
from cvgen.model.lazy import Lazy
from cvgen.model.parameter import Params
from cvgen.model.statistic import Kernel

# These import Numba.
_ASSEMBLE = Lazy("cvgen.custom.recording.program", "assemble")
_RESTORE = Lazy("cvgen.custom.recording.program", "restore")

# About a million steps are recorded in a second. A recording that is not quick is kept on disk.
_QUICK_STEPS = 2**17
# A step takes 16 bytes on the tape, and about 50 while the program is written.
_MOST_TAPE_BYTES = 2**29

# The plain function is compared on the first batch, or on as much of it as it does in this time.
_CHECK_SECONDS = 0.2
# Rounding may move a value by a share of its output's size, and a zero by a share of the sample's.
_OF_AN_OUTPUT, _OF_A_SAMPLE = 1e-5, 1e-10

_DRAWS = (
    "draws random numbers, and every replication would get the same ones. Let the process draw "
    "them, as part of the sample"
)
_SINGULAR = (
    "With lanes=True, np.linalg gives NaN for collinear columns, such as a dummy that is all zeros"
)

_MOST_PROGRAMS, _MOST_BYTES = 1024, 2**29
_programs: dict[tuple[Any, ...], Any] = {}  # None stands for a function that is too long to record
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
        run = None

        def kernel(samples: np.ndarray, out: np.ndarray) -> None:
            nonlocal run
            if run is None:  # a program is checked on the first samples that it sees
                program = self._program(params, samples[:1], cell)
                run = program.prepare() if program else self._one_at_a_time(params, cell)
            run(samples, out)

        return kernel

    def plain(self, sample: np.ndarray, params: Params) -> dict[str, float]:
        """The outputs for one sample. A wrong index raises an error even in a Numba function."""
        function = uncompiled(self.code.function)
        if function is not self.code.function:
            in_python = OwnKernel(Portable(function), self.arguments, self.outputs)
            try:
                with np.errstate(all="ignore"):
                    return in_python.plain(sample, params)
            except SampleError as error:  # Numba allows a few things that Python does not
                if isinstance(error.__cause__, IndexError):
                    raise
        return super().plain(sample, params)

    def forget(self) -> None:
        """Drop this function's programs, so that they are found and checked again."""
        with _RECORDING:
            for key in [key for key in _programs if key[0] is self.code]:
                del _programs[key]

    def _one_at_a_time(self, params: Params, cell: int) -> Kernel:
        """The kernel of a function that is too long to record: it calls the function itself."""
        run = OwnKernel(self.code, self.arguments, self.outputs)._cell_kernel(params, cell)

        def in_turn(samples: np.ndarray, out: np.ndarray) -> None:
            with _RECORDING:
                run(samples, out)

        return in_turn

    def _program(self, params: Params, batch: np.ndarray, cell: int) -> Any:
        with _RECORDING, np.errstate(all="ignore"):
            key = self.code, self.code.fingerprint(), self.outputs, batch.shape, repr(params)
            if key not in _programs:
                program = self._checked_program(key[1:], params, batch, cell)
                _make_room(_bytes(program))
                _programs[key] = program
            return _programs[key]

    def _checked_program(
        self, identity: object, params: Params, batch: np.ndarray, cell: int
    ) -> Any:
        """A program that gives the plain function's values, or None if it would be too long."""
        sample = from_lanes(batch)[0]
        opening = Tape(most_effort=_QUICK_STEPS)
        if program := self._record(opening, params, sample, cell):
            self._compare(program, params, batch, cell)
            return program
        path = kept.entry(self.code.function, identity, opening)
        fields = kept.load(path)
        if fields:
            program = _RESTORE(fields)
            with contextlib.suppress(SampleError):  # the function reads something that has changed
                self._compare(program, params, batch, cell, fewest=1)
                return program
        program = None
        if fields != {}:  # an empty entry says that the function is too long
            program = self._record(Tape(most_bytes=_MOST_TAPE_BYTES), params, sample, cell)
        if program:
            self._compare(program, params, batch, cell)
        else:
            self._warn_of_length(params, sample, cell)
        kept.save(path, vars(program) if program else {})
        return program

    def _warn_of_length(self, params: Params, sample: np.ndarray, cell: int) -> None:
        """Warn that the function is too long to record, unless it is simply wrong."""
        try:
            self._plain_values(RecordingScope(self.code.function, Tape()), sample, params, 0, cell)
        except SampleError as error:
            if not _is_undefined(error):
                raise
        warn(
            f"{self.name} takes more than {_MOST_TAPE_BYTES // 16:,} distinct steps of arithmetic "
            f"on a sample of {len(sample):,}, which is too many for lanes=True, so it runs in "
            "Python, one sample at a time. Update its sums instead of computing them afresh, or "
            "write them with @ or cvgen.least_squares. Or use numba.njit in place of lanes=True."
        )

    def _record(self, tape: Tape, params: Params, sample: np.ndarray, cell: int) -> Any:
        """The function's program, or None if the tape is too short for it."""
        scope = RecordingScope(self.code.function, tape)
        try:
            self._fill(tape, scope, params, sample, cell)
            if scope.may_draw:  # a recording would repeat one draw in every replication
                again = Tape()
                self._fill(again, RecordingScope(self.code.function, again), params, sample, cell)
                if list(map(bytes, again.contents())) != list(map(bytes, tape.contents())):
                    raise Refusal(_DRAWS)
            return _ASSEMBLE(tape)
        except TooLong:
            return None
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

    def _fill(
        self, tape: Tape, scope: RecordingScope, params: Params, sample: np.ndarray, cell: int
    ) -> None:
        """Run the function on unknown numbers, in a sample of that shape."""
        unknown = np.empty(sample.size, object)
        unknown[:] = [tape.unknown(tape.append(READ, place)) for place in range(sample.size)]
        unknown = as_recorded(unknown.reshape(sample.shape if "nseries" in params else -1))
        result = scope.function(unknown, **self.options(params))
        for value in self._listed(result, cell):
            tape.append(WRITE, tape.step_of(value))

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

    def _compare(
        self, program: Any, params: Params, batch: np.ndarray, cell: int, fewest: int = 2
    ) -> None:
        """Refuse a program that does not give the plain function's values.

        At least the `fewest` samples are compared. It takes two to show that a function keeps
        something between calls.
        """
        out = allocate(len(self.outputs), 1)
        program.prepare()(batch, out)
        across, samples = out[:, 0].T, from_lanes(batch)
        allowed = _OF_AN_OUTPUT * _sizes(across).max(axis=0) + _OF_A_SAMPLE * _sizes(samples).max()
        scope, began = RecordingScope(self.code.function, Tape()), time.thread_time()
        for lane in range(LANES):
            try:
                plain = self._plain_values(scope, samples[lane], params, lane, cell)
            except SampleError as error:
                if _is_undefined(error) and not np.isfinite(across[lane]).all():
                    continue
                raise
            failed = ~np.isfinite(plain) & ~np.isfinite(across[lane])
            agree = failed | (np.abs(plain - across[lane]) <= allowed)
            if not agree.all():
                row = int(agree.argmin())
                hint = f"{_SINGULAR}. " if np.isnan(across[lane, row]) else ""
                raise SampleError(
                    lane,
                    cell,
                    f"{self.outputs[row]!r} is {across[lane, row]:.8g} with lanes=True, and "
                    f"{plain[row]:.8g} when the function is called. {hint}The function must keep "
                    "nothing between calls, draw no random numbers, and not magnify rounding "
                    "errors, as a nearly singular matrix does",
                )
            if lane + 1 >= fewest and time.thread_time() - began > _CHECK_SECONDS:
                return


def _is_undefined(error: SampleError) -> bool:
    """Where math.log raises, the lanes give NaN, which marks a failed replication."""
    return isinstance(error.__cause__, ArithmeticError | ValueError)


def _sizes(values: np.ndarray) -> np.ndarray:
    return np.abs(np.where(np.isfinite(values), values, 0))


def _bytes(program: Any) -> int:
    return program.nbytes if program else 0


def _make_room(needed: int) -> None:
    """Drop the oldest programs until another fits."""
    held = sum(map(_bytes, _programs.values()))
    while _programs and (len(_programs) >= _MOST_PROGRAMS or held + needed > _MOST_BYTES):
        held -= _bytes(_programs.pop(next(iter(_programs))))


def _place(scope: RecordingScope, error: BaseException) -> tuple[str, int] | None:
    """The file and the line of the author's innermost code that was running."""
    frames = list(traceback.walk_tb(error.__traceback__))[::-1]
    return next(((f.f_code.co_filename, line) for f, line in frames if scope.owns(f)), None)


def _spell(file: str, line: int) -> str:
    """A line of code, with its text if the file is at hand."""
    text = linecache.getline(file, line).strip()
    return f"line {line} of {Path(file).name}" + (f", `{text}`" if text else "")

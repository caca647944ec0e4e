"""Asks Slurm or PBS which jobs it still has."""

import os
import re
import subprocess
from collections.abc import Sequence

_ANSWER_SECONDS = 30
_SLURM_ENDS = {"COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL", "OUT_OF_MEMORY"}


class NoAnswer(Exception):
    """The queue could not be read, which says nothing of any job."""


def slurm(jobs: Sequence[str]) -> dict[str, str]:
    """The state of each of these jobs that is queued or running."""
    done = _run(["squeue", "-h", "-o", "%i %T %r", "-j", ",".join(jobs)])
    if done.returncode and "invalid job id" not in done.stderr.lower():
        raise NoAnswer(_complaint(done))
    lines = (line.split() for line in done.stdout.splitlines() if line.strip())
    return {
        job: " ".join(word for word in state if word != "None")
        for job, *state in lines
        if job in jobs and not _SLURM_ENDS.intersection(state[:1])
    }


def pbs(jobs: Sequence[str]) -> dict[str, str]:
    """The same. qstat lists the jobs that it has, and complains of each that it has not."""
    done = _run(["qstat", *jobs])
    lines = (line.split() for line in done.stdout.splitlines())
    states = {words[0].partition(".")[0]: words[-2] for words in lines if len(words) > 2}
    complaints = [
        line for line in done.stderr.splitlines() if re.search("(?i)unknown job|finished", line)
    ]
    gone = set(re.findall(r"(?<![\w.])\d+", "\n".join(complaints)))
    if done.returncode and any(job not in states and job not in gone for job in jobs):
        raise NoAnswer(_complaint(done))
    return {job: f"state {states[job]}" for job in jobs if states.get(job, "F") not in ("C", "F")}


def _run(command: list[str]) -> subprocess.CompletedProcess[str]:
    # A user's defaults for squeue could hide a job.
    settings = {name: v for name, v in os.environ.items() if not name.startswith("SQUEUE_")}
    try:
        return subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            env=settings,
            timeout=_ANSWER_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise NoAnswer(f"{command[0]} failed: {error}") from None


def _complaint(done: subprocess.CompletedProcess[str]) -> str:
    return f"{done.args[0]} failed: {done.stderr.strip() or f'status {done.returncode}'}"

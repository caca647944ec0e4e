"""Asks Slurm or PBS which jobs it still has, and cancels jobs.

A job is known by its number. Where sbatch names a cluster, that is part of it, as in
``7001 on cluster other``, because the other commands must be told the cluster.
"""

import os
import re
import subprocess
from collections.abc import Iterator, Sequence

SLURM_JOB = r"(?P<job_id>\d+( on cluster \S+)?)"  # finds a job in the answer of sbatch

_ANSWER_SECONDS = 30
_JOBS_A_COMMAND = 500
_SLURM_ENDS = {"COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL", "OUT_OF_MEMORY"}


class NoAnswer(Exception):
    """The queue could not be read, which says nothing of any job."""


def slurm(jobs: Sequence[str]) -> dict[str, str]:
    """The state of each of these jobs that is queued or running."""
    states = {}
    for options, group in _by_cluster(jobs):
        done = _run(["squeue", *options, "-h", "-o", "%i %T %r", "-j", ",".join(group)])
        if done.returncode and "invalid job id" not in done.stderr.lower():
            raise NoAnswer(_complaint(done))
        for number, *state in (line.split() for line in done.stdout.splitlines() if line.strip()):
            if number in group and not _SLURM_ENDS.intersection(state[:1]):
                states[group[number]] = " ".join(word for word in state if word != "None")
    return states


def pbs(jobs: Sequence[str]) -> dict[str, str]:
    """The same for PBS, whose qstat lists the jobs that it has and complains of the others."""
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


def cancel(system: str, jobs: Sequence[str]) -> list[str]:
    """Cancel jobs, and return those that may still be queued or running."""
    command, states = {"slurm": ("scancel", slurm), "pbs": ("qdel", pbs)}[system]
    left = []
    for options, group in _by_cluster(jobs):
        try:
            if _run([command, *options, *group]).returncode:  # as it does for a job that has ended
                left += list(states(list(group.values())))
        except NoAnswer:
            left += list(group.values())
    return left


def _by_cluster(jobs: Sequence[str]) -> Iterator[tuple[list[str], dict[str, str]]]:
    """Groups that one command can serve: the option that names a cluster, and jobs by number."""
    clusters: dict[str, list[tuple[str, str]]] = {}
    for job in jobs:
        number, _, cluster = job.partition(" on cluster ")
        clusters.setdefault(cluster, []).append((number, job))
    for cluster, numbered in clusters.items():
        options = [f"--clusters={cluster}"] if cluster else []
        for first in range(0, len(numbered), _JOBS_A_COMMAND):
            yield options, dict(numbered[first : first + _JOBS_A_COMMAND])


def _run(command: list[str]) -> subprocess.CompletedProcess[str]:
    # A user's defaults for these commands could hide a job from them.
    defaults = ("SQUEUE_", "SCANCEL_")
    settings = {name: value for name, value in os.environ.items() if not name.startswith(defaults)}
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

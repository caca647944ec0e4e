"""``cvgen status``."""

from cvgen.engine.store.location import locate
from cvgen.engine.store.stored_run import METADATA, require_manifest, unsound_arrays, verify
from cvgen.model.limits import spell_bytes

_NAMED = 10


def command(store: str, /) -> int:
    """Check every block of a store. The exit status is 1 if any is missing or damaged.

    Parameters
    ----------
    store
        A folder or an s3:// address.
    """
    storage = locate(store)
    manifest = require_manifest(storage)
    experiment, health = manifest.experiment, verify(storage, manifest)
    missing, damaged = (
        [shards.key(b) for shards, own in zip(manifest.shards, found, strict=True) for b in own]
        for found in (health.missing, health.damaged)
    )
    metadata = [f"{manifest.shards[n].name}/{METADATA}" for n in unsound_arrays(storage, manifest)]
    sound = [
        part.blocks - len(lacking)
        for part, lacking in zip(manifest.parts, health.to_make, strict=True)
    ]
    size = sum(count * shards.size for count, shards in zip(sound, manifest.shards, strict=True))
    counts = sorted({entry.replications for entry in experiment.entries})
    state = "damaged" if damaged else "unfinished" if missing or metadata else "complete"
    lines = {
        "experiment": experiment.name + (f": {experiment.title}" if experiment.title else ""),
        "made by": f"cvgen {manifest.version}, stream version {manifest.stream}",
        "seed": experiment.seed,
        "keeps": experiment.keep,
        "cells": f"{len(experiment.entries):,}",
        "replications": " to ".join(dict.fromkeys(f"{n:,}" for n in (counts[0], counts[-1]))),
        "sound": f"{sum(sound):,} of {sum(part.blocks for part in manifest.parts):,} blocks, "
        + spell_bytes(size),
        "missing": _listed(missing),
        "damaged": _listed(damaged),
        **({"bad metadata": _listed(metadata)} if metadata else {}),
        "state": state if state == "complete" else f"{state}: run the experiment again to mend it",
    }
    for name, value in lines.items():
        print(f"{name:<14}{value}")
    return 0 if state == "complete" else 1


def _listed(keys: list[str]) -> str:
    more = ", ..." if len(keys) > _NAMED else ""
    return f"{len(keys):,} ({', '.join(keys[:_NAMED])}{more})" if keys else "0"

"""Where an experiment came from. A store is moved and passed on, so it records no path."""

import os
from pathlib import Path

from cvgen.engine.design.experiment import Experiment, bundled_experiments
from cvgen.engine.store.location import Folder, Storage

# What a manifest has for its folder, if the experiment had a file
_BUNDLED, _OWN = "bundled", "."


def is_bundled(experiment: Experiment) -> bool:
    """Whether it is one of the experiments that ship with cvgen."""
    folder = experiment.folder
    return folder is not None and folder in (_BUNDLED, _bundled_folder(experiment.name))


def recorded_folder(experiment: Experiment) -> str | None:
    """Only whether the experiment is bundled, is a file of the user's, or had no file."""
    return experiment.folder and (_BUNDLED if is_bundled(experiment) else _OWN)


def find_folder(stored: Experiment, storage: Storage) -> str | None:
    """The folder that holds a stored experiment's file, sought near the store and then here.

    Without such a file it is the store itself, in which no other file will be mistaken for one of
    the experiment's. A store may also record an absolute path, which is tried first.
    """
    if stored.folder is None:
        return None
    if stored.folder == _BUNDLED and (shipped := _bundled_folder(stored.name)):
        return shipped
    if os.path.isabs(stored.folder) and os.path.isdir(stored.folder):
        return stored.folder
    near = storage.path.parents[:2] if isinstance(storage, Folder) else ()
    found = (folder for folder in (*near, Path.cwd()) if (folder / f"{stored.name}.toml").is_file())
    return str(next(found, storage))


def _bundled_folder(name: str) -> str | None:
    file = bundled_experiments().get(name)
    return str(file.resolve().parent) if file else None

"""A fingerprint changes with whatever a function reads, and with nothing else."""

import argparse
import collections
import dataclasses
import fractions
import threading

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cvgen.custom.portable import Portable


def fingerprint(held):
    return Portable(lambda y: held).fingerprint()


def slotted(number):
    return dataclasses.make_dataclass("Settings", ["trim"], slots=True)(number)


def inherited(number):
    base = type("Base", (), {"trim": lambda self: number})
    return type("Settings", (base,), {})()


def second_name(number):
    choices = [lambda: 1, lambda: 2]
    return [*choices, choices[number - 1]]


HOLDERS = {
    "series": lambda number: pd.Series({"trim": number}),
    "frame": lambda number: pd.DataFrame({"name": ["trim"], "value": [number]}),
    "namespace": lambda number: argparse.Namespace(trim=number),
    "function in a deque": lambda number: collections.deque([lambda: number]),
    "objects": lambda number: np.array([number, None]),
    "range": range,
    "fraction": fractions.Fraction,
    "polynomial": lambda number: np.poly1d([number, 1]),
    "law": lambda number: stats.norm(scale=number),
    "slots": slotted,
    "inherited": inherited,
    "method": lambda number: inherited(number).trim,
    "property": lambda number: type("Settings", (), {"trim": property(lambda self: number)})(),
    "second name": second_name,
}


@pytest.mark.parametrize("holder", HOLDERS.values(), ids=HOLDERS)
def test_a_constant_counts_wherever_it_is_held(holder):
    assert fingerprint(holder(1)) == fingerprint(holder(1)) != fingerprint(holder(2))


def test_using_an_object_leaves_the_fingerprint():
    law, series, settings = stats.norm(), pd.Series({"trim": 1}), inherited(1)
    held = [law, series, settings, threading.Lock()]
    before = fingerprint(held)
    law.rvs(), law.cdf(0), series["trim"], cloudpickle.dumps(settings)
    assert fingerprint(held) == before

"""Small studies whose answers are known exactly."""

import numpy as np
import pytest

import cvgen


@cvgen.process()
def shifted(generator, nobs, shift=0.0):
    return generator.standard_normal(nobs) + shift


@cvgen.statistic(tail={"up": "upper", "down": "lower", "re": None, "im": None, "sign": None})
def first_values(y):
    """Each output is normal with the shift as its mean, or the sign of one."""
    return y[0], y[1], y[0], y[1], np.sign(y[0])


@pytest.fixture(scope="session")
def shift_study():
    def run(replications=4000, seed=1, shift=(0.0, 1.0, 2.0), **more):
        process = {"name": shifted, "shift": list(shift)}
        cells = [{"statistic": first_values, "nobs": 2, "process": process}]
        return cvgen.run({"replications": replications, "seed": seed, "cells": cells, **more})

    return run


@pytest.fixture(scope="session")
def study(shift_study):
    return shift_study(20_000, title="Shifts")

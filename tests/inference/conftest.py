import numpy as np
import pytest

import cvgen


class UnitLaw:
    """Stands in for a null law where a test is about the statistic, so nothing is simulated."""

    source = origin = "stand-in"
    note = ""

    def __init__(self, statistic, output, params):
        self.statistic, self.output, self.params = statistic.name, output.name, params
        self.tail = output.tail

    def pvalue(self, x):
        return 0.5

    def critical_value(self, level):
        return np.nan

    def is_bound(self, x):
        return False


@pytest.fixture
def no_laws(monkeypatch):
    def stand_ins(statistic, params):
        return {
            output.name: UnitLaw(statistic, output, params)
            for output in statistic.outputs(params)
            if output.tail
        }

    monkeypatch.setattr("cvgen.inference.procedure.distributions", stand_ins)


@pytest.fixture
def no_checks():
    """For a loop over many samples that is not about the checks of the residuals."""
    with cvgen.settings(diagnostics=False):
        yield

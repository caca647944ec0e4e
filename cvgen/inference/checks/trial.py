"""A statistic together with the sample that it tests."""

from collections.abc import Mapping
from dataclasses import dataclass

from cvgen.data.sample import Sample
from cvgen.inference.checks.season_names import naming_seasons
from cvgen.model.parameter import Params
from cvgen.model.statistic import Statistic


@dataclass(frozen=True)
class Trial:
    """A statistic, a checked sample, and the complete parameters that go with them."""

    statistic: Statistic
    sample: Sample
    params: Params

    def compute(self) -> Mapping[str, float]:
        """The outputs of the statistic's plain form."""
        assert self.statistic.plain is not None
        with naming_seasons(self.sample):
            return self.statistic.plain(self.sample.values, self.params)

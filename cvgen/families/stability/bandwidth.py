"""The rules that choose how many autocovariances enter a long-run variance."""

from cvgen.model.parameter import Params

# Hobijn, Franses and Ooms (2004) take Newey and West's (1994) constant for the Bartlett kernel.
HOBIJN_SCALE = 1.1447


def automatic_bandwidth(nobs: int) -> int:
    """The shorter rule of Kwiatkowski, Phillips, Schmidt and Shin (1992)."""
    return int(4 * (nobs / 100) ** 0.25)


def pilot_lags(rows: int) -> int:
    """How many autocovariances choose the bandwidth in Hobijn, Franses and Ooms's rule."""
    return int(rows ** (2 / 9))


def bandwidth_of(params: Params) -> int:
    """The bandwidth, where it does not depend on the data."""
    given = params["bandwidth"]
    return automatic_bandwidth(params["nobs"]) if given == "auto" else int(given)

"""The names that a user's statistics, processes and parameters may not have.

These lists never grow. A program may have taken any other name before cvgen did, so there the
user's own meaning holds.
"""

RESERVED_STATISTICS = (
    *("cvm", "cvm2", "busetti", "canova_hansen", "nyblom_harvey", "dickey_fuller", "hegy"),
    *("hegy_break", "franses_vogelsang", "perron_vogelsang", "periodicity", "boswijk_franses"),
    *("periodic_break", "periodic_variance_ratio", "periodic_msb", "periodic_cointegration"),
    *("seasonal_rank", "seasonal_vecm", "robinson"),
)

RESERVED_PROCESSES = (
    *("white_noise", "random_walk", "seasonal_random_walk", "common_trends", "arma"),
    *("seasonal_ar", "unobserved_components", "seasonal_break", "periodic_ar", "seasonal_ecm"),
    "fractional",
)

# Keywords of simulate, distribution and sample, and keys of an experiment's grid.
RESERVED_PARAMETERS = (
    *("statistic", "process", "output", "outputs", "name", "labels", "skip_invalid"),
    *("seed", "stream", "replication", "replications", "store", "workers", "client"),
)

"""Regenerates other papers' tables, and prints them beside the published and the exact values."""

import argparse
import sys

import pandas as pd

import cvgen
from cvgen_gallery import comparison

TITLES = {
    "sup_wald": "Andrews' sup-Wald test",
    "bounds_f": "The bounds of Pesaran, Shin and Smith",
    "fixed_b": "Fixed-b values of |t|, with Bartlett's kernel",
    "point_optimal": "The point-optimal test of Elliott, Rothenberg and Stock",
    "zivot_andrews": "Zivot and Andrews' test",
    "cips": "Pesaran's CIPS test",
}
LEGEND = f"""\
error    the standard error of cvgen's figure
size     how often a test that uses the printed value rejects a true null hypothesis
walk     the critical value of a random walk of the source's length, or else of \
{comparison.USUAL_STEPS:,} steps
verdict  on the printed value, against the exact one, or else against cvgen's"""
FORMATS = {"level": "{:.0%}", "size": "{:.2%}", "walk": "{:.3f}"}
# Among fifty figures, chance alone passes this many standard errors in one run of 300.
LARGEST_MISS = 4.0


def show(title: str, table: pd.DataFrame) -> None:
    """Print a table under its title, without the columns that are empty."""
    table = table.dropna(axis="columns", how="all")
    formats = {name: form.format for name, form in FORMATS.items()}
    text = table.to_string(index=False, na_rep="", formatters=formats, float_format="{:.4f}".format)
    print(f"\n{title}\n\n{text}", flush=True)


def verdicts(published: pd.DataFrame) -> pd.DataFrame:
    """For each source, the count of each verdict and the true sizes of its 5% tests."""
    found = []
    for (statistic, source), rows in published.groupby(["statistic", "source"], sort=False):
        sizes = rows[rows.level == 0.05]["size"]
        kinds = comparison.AGREES, comparison.BIASED, comparison.UNEXPLAINED
        counts = {kind: (rows.verdict == kind).sum() for kind in kinds}
        span = f"{sizes.min():.2%} to {sizes.max():.2%}"
        found.append({"statistic": statistic, "source": source, **counts, "size at 5%": span})
    return pd.DataFrame(found)


def regenerate(replications: int) -> dict[str, pd.DataFrame]:
    """Print each table as it is made, and return them all by name."""
    tables = {}

    def add(name: str, title: str, table: pd.DataFrame) -> None:
        tables[name] = table
        show(title, table)

    for name, title in TITLES.items():
        add(name, title, comparison.critical_values(name, replications))
    add("envelope", "The power envelope of a unit root test", comparison.envelope(replications))
    # The belts take dozens of cells, and their surfaces pool them.
    belts = comparison.tabulate_belts(replications // 4)
    add("belts", "Stock's belts at c = 0", comparison.belts_at_unit_root(belts))
    covered = comparison.coverage(belts, replications // 4)
    add("coverage", "The coverage of Stock's intervals", covered)
    return tables


def summarise(tables: dict[str, pd.DataFrame]) -> bool:
    """Print the verdicts on print, and return whether cvgen matches the exact values."""
    rows = pd.concat(tables, names=["statistic"]).reset_index("statistic")
    show("Verdicts on the published values", verdicts(rows.dropna(subset="printed")))
    known = rows.dropna(subset="exact").drop_duplicates(["statistic", "case", "level"])
    misses = (known.cvgen - known.exact).abs() / known.error
    print(
        f"\nAgainst {len(known)} exact values, cvgen's errors have a root mean square of "
        f"{(misses**2).mean() ** 0.5:.2f} standard errors. The largest is {misses.max():.2f}."
    )
    return bool(misses.max() <= LARGEST_MISS)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m cvgen_gallery", description=__doc__)
    parser.add_argument("--replications", type=int, default=200_000, help="for each law")
    replications = parser.parse_args().replications
    if replications < 8000:
        parser.error("--replications must be at least 8000, for the belts get a quarter of them.")
    print(f"Each law has {replications:,} replications.\n\n{LEGEND}")
    try:
        return 0 if summarise(regenerate(replications)) else 1
    except cvgen.CvgenError as error:
        parser.error(str(error))


if __name__ == "__main__":
    sys.exit(main())

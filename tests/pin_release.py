"""Adds what is new to the lists in ``tests/release``: names, arguments and first values.

It is run by ``make pin``. It only adds entries, so it cannot hide a change to a released one.
"""

import inspect
import json
from pathlib import Path

from public_tests import TWIN_CASES, required_options
from release.test_interface import arguments, settings
from release.test_streams import drawn, simulated

import cvgen
from cvgen.families.registry import STATISTICS
from cvgen.processes.registry import PROCESSES

RELEASE = Path(__file__).with_name("release")


def complete_interface(interface):
    """Add each public name, function, statistic and process that is not listed."""
    for name in cvgen.__all__:
        if name not in interface["names"] and not name.startswith("_"):
            interface["names"].append(name)
        if inspect.isfunction(public := getattr(cvgen, name)):
            interface["functions"].setdefault(name, arguments(public))
    for section, known in (("statistics", STATISTICS), ("processes", PROCESSES)):
        for name, owner in known.items():
            interface[section].setdefault(name, settings(owner))


def complete_streams(streams):
    """Add the first values of each process, kernel and limit law that has none."""
    for name in sorted(PROCESSES.keys() - {pin["name"] for pin in streams["processes"]}):
        pin = {"name": name, "params": {"nobs": 21}}
        streams["processes"].append(pin | {"values": _rounded(drawn(pin), 12)})
    pinned = {(p["name"], p["params"].get("nobs", "inf") == "inf") for p in streams["statistics"]}
    for name, statistic in STATISTICS.items():
        cases = []
        if statistic.kernel and (name, False) not in pinned:
            cases.append(TWIN_CASES[name][0])
        if statistic.limit and (name, True) not in pinned:
            length = {"nobs": "inf"} if statistic.kernel else {}
            cases.append(length | required_options(name))
        for case in cases:
            pin = {"name": name, "params": case}
            values = {output: _rounded(first, 9) for output, first in simulated(pin).items()}
            streams["statistics"].append(pin | {"values": values})


def by_lines(document):
    """JSON with a line for each entry of each section."""

    def section(value):
        if isinstance(value, list):
            return "[\n" + ",\n".join(f"  {json.dumps(entry)}" for entry in value) + "\n ]"
        if isinstance(value, dict):
            lines = (f'  "{name}": {json.dumps(entry)}' for name, entry in value.items())
            return "{\n" + ",\n".join(lines) + "\n }"
        return json.dumps(value)

    return "{\n" + ",\n".join(f' "{k}": {section(v)}' for k, v in document.items()) + "\n}\n"


def _rounded(values, digits):
    return [float(f"{value:.{digits}g}") for value in values]


if __name__ == "__main__":
    for file, complete in ("interface", complete_interface), ("streams", complete_streams):
        path = RELEASE / f"{file}.json"
        document = json.loads(path.read_text("utf-8"))
        complete(document)
        path.write_text(by_lines(document), "utf-8")

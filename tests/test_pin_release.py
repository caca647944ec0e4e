"""``make pin`` writes the entries that the tests of a release then hold cvgen to."""

import copy

from pin_release import complete_interface, complete_streams
from release import test_interface, test_streams


def test_a_new_test_is_added_to_the_interface_and_no_entry_changes():
    released = test_interface.RELEASED
    interface = copy.deepcopy(released)
    interface["names"].remove("ocsb")
    del interface["functions"]["ocsb"], interface["statistics"]["ocsb"]
    complete_interface(interface)
    assert set(released["names"]) <= set(interface["names"])
    for section in ("functions", "statistics", "processes"):
        assert {name: interface[section][name] for name in released[section]} == released[section]


def test_a_new_statistic_gets_the_values_of_its_kernel_and_of_its_limit():
    pins = test_streams.PINS
    others = [pin for pin in pins["statistics"] if pin["name"] != "robinson"]
    streams = {"processes": list(pins["processes"]), "statistics": list(others)}
    complete_streams(streams)
    *kept, finite, limit = streams["statistics"]
    assert (kept, limit["params"]["nobs"]) == (others, "inf")
    for pin in (finite, limit):
        test_streams.test_a_statistic_gives_its_released_values(pin)

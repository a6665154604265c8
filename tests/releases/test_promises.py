"""A program written against a release keeps working. Never edit the listings: bring back what they miss."""

from pathlib import Path

import pytest

from tests.releases.interface import interface


def broken(released, present):
    for name, took in released.items():
        if name not in present:
            yield f"{name} is gone"
            continue
        takes = present[name]
        yield from (f"{name} does not take {each}" for each in took if each not in takes and not each.endswith("!"))
        yield from (f"{name} needs {each}" for each in takes if each not in took and each.endswith("!"))


@pytest.mark.parametrize("commit", ["cdfeccc", "7186dfb", "5076290"])
def test_every_name_argument_command_and_flag_of_a_release_is_still_there(commit):
    lines = Path(__file__).with_name(f"{commit}.txt").read_text(encoding="utf-8").splitlines()
    released = {name: takes.split() for name, _, takes in (line.partition(":") for line in lines)}
    assert {"Model.count", "imunet analyze"} <= released.keys()
    assert list(broken(released, interface())) == []


def test_what_counts_as_a_break():
    released = {"gone": [], "moved": ["x", "x@0"], "stricter": ["x"], "laxer": ["x", "x!"]}
    present = {"moved": ["y", "y@0", "x", "x@1"], "stricter": ["x", "x!"], "laxer": ["x", "y"], "new": ["x!"]}
    assert list(broken(released, present)) == ["gone is gone", "moved does not take x@0", "stricter needs x!"]

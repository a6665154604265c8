"""The shipped weights keep their floors. The script has more rows than there is time for here."""

import subprocess
import sys

import pytest
import yaml

import imunet
from imunet.runtime.model import with_info
from tests import synthetic
from tests.conftest import ROOT

BUNDLED = ["spar", "spar_nearest"]
# The first three have every name between them.
QUICK = ["ulift", "crossfit", "muvr", "swimming"]
FLOORS = ROOT / "exported_models" / "gym-wrist-floors.yaml"


def scorecard(*arguments, rows, data="nowhere"):
    command = [sys.executable, ROOT / "scripts" / "benchmarks" / "scorecard.py", data, *arguments, "--rows", *rows]
    return subprocess.run(command, capture_output=True, text=True)


def renamed(path, new_name):
    model = imunet.load_model()
    classifier = model.classifier.model_copy(update={"labels": tuple(map(new_name, model.classifier.labels))})
    path.write_bytes(with_info(model, model.info.model_copy(update={"classifier": classifier})).content)
    return path


def test_the_floors_hold_on_the_bundled_recordings():
    result = scorecard(rows=BUNDLED)
    assert result.returncode == 0, result.stderr
    assert "| spar | within1 | 140 |" in result.stdout


def test_the_floors_hold_on_gyms_and_swimming(shared):
    result = scorecard(rows=QUICK, data=shared / "data")
    assert result.returncode == 0, result.stderr


def test_shuffled_names_fail_on_the_bundled_recordings(tmp_path):
    names = [each for each in imunet.load_model().classifier.labels if each not in ("rest", "other")]
    next_name = dict(zip(names, names[1:] + names[:1], strict=True))
    shuffled = renamed(tmp_path / "shuffled.onnx", lambda name: next_name.get(name, name))
    result = scorecard(shuffled, rows=["spar_nearest"])
    assert result.returncode == 1
    assert "shuffled.onnx: spar_nearest among_three is" in result.stderr


def test_two_rare_names_that_are_swapped_fail(shared, tmp_path):
    swap = {"thruster": "wall_ball", "wall_ball": "thruster"}
    swapped = renamed(tmp_path / "swapped.onnx", lambda name: swap.get(name, name))
    result = scorecard(swapped, rows=["crossfit"], data=shared / "data")
    assert result.returncode == 1
    assert [line.split()[2] for line in result.stderr.splitlines() if "floor" in line] == [
        "named_right",
        "among_three",
        "named_wrong",
    ]


def test_tightening_raises_a_floor_and_lowers_none(tmp_path):
    floors = tmp_path / "floors.yaml"
    floors.write_text("spar_nearest: {among_three: 0.1}\nother_row: {found: 1}\n")
    assert scorecard("gym-wrist", "--floors", floors, "--tighten", rows=["spar_nearest"]).returncode == 0
    raised, shipped = (yaml.safe_load(each.read_text()) for each in (floors, FLOORS))
    assert raised == {"spar_nearest": pytest.approx(shipped["spar_nearest"], abs=0.1), "other_row": {"found": 1}}

    floors.write_text(too_high := "spar_nearest: {named_right: 0.99}\n")
    assert scorecard("gym-wrist", "--floors", floors, "--tighten", rows=["spar_nearest"]).returncode == 1
    assert floors.read_text() == too_high


def test_false_sets_are_counted(tmp_path):
    """The row takes any set in this folder for a false one."""
    synthetic.make_dataset(tmp_path / "hapt")
    result = scorecard("gym-wrist", rows=["hapt"], data=tmp_path)
    assert result.returncode == 1
    assert "gym-wrist: hapt false_per_h is" in result.stderr

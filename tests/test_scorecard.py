"""The shipped weights keep their floors. The script has more rows than there is time for here."""

import runpy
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
SCRIPT = ROOT / "scripts" / "benchmarks" / "scorecard.py"
FLOORS = ROOT / "exported_models" / "gym-wrist-floors.yaml"


@pytest.fixture
def scorecard(monkeypatch):
    """Runs the script, which exits with a message if a floor is broken."""
    monkeypatch.syspath_prepend(SCRIPT.parent)

    def run(*arguments, rows, data="nowhere"):
        monkeypatch.setattr(sys, "argv", [str(each) for each in (SCRIPT, data, *arguments, "--rows", *rows)])
        runpy.run_path(str(SCRIPT), run_name="__main__")

    return run


def renamed(path, new_name):
    model = imunet.load_model()
    classifier = model.classifier.model_copy(update={"labels": tuple(map(new_name, model.classifier.labels))})
    path.write_bytes(with_info(model, model.info.model_copy(update={"classifier": classifier})).content)
    return path


def test_the_floors_hold_on_the_bundled_recordings(scorecard, capsys):
    scorecard(rows=BUNDLED)
    assert "| spar | within1 | 140 |" in capsys.readouterr().out


def test_the_floors_hold_on_gyms_and_swimming(scorecard, shared, capsys):
    scorecard(rows=QUICK, data=shared / "data")
    assert "| ulift | named_right | 330 |" in capsys.readouterr().out


def test_shuffled_names_fail_on_the_bundled_recordings(scorecard, tmp_path):
    names = [each for each in imunet.load_model().classifier.labels if each not in ("rest", "other")]
    next_name = dict(zip(names, names[1:] + names[:1], strict=True))
    shuffled = renamed(tmp_path / "shuffled.onnx", lambda name: next_name.get(name, name))
    with pytest.raises(SystemExit, match=r"shuffled\.onnx: spar_nearest among_three is"):
        scorecard(shuffled, rows=["spar_nearest"])


def test_two_rare_names_that_are_swapped_fail(scorecard, shared, tmp_path):
    swap = {"thruster": "wall_ball", "wall_ball": "thruster"}
    swapped = renamed(tmp_path / "swapped.onnx", lambda name: swap.get(name, name))
    with pytest.raises(SystemExit) as broken:
        scorecard(swapped, rows=["crossfit"], data=shared / "data")
    assert [line.split()[2] for line in broken.value.code.splitlines()] == ["named_right", "among_three", "named_wrong"]


def test_tightening_raises_a_floor_and_lowers_none(scorecard, tmp_path):
    floors = tmp_path / "floors.yaml"
    floors.write_text("spar_nearest: {among_three: 0.1}\nother_row: {found: 1}\n")
    scorecard("gym-wrist", "--floors", floors, "--tighten", rows=["spar_nearest"])
    raised, shipped = (yaml.safe_load(each.read_text()) for each in (floors, FLOORS))
    assert raised == {"spar_nearest": pytest.approx(shipped["spar_nearest"], abs=0.1), "other_row": {"found": 1}}

    floors.write_text(too_high := "spar_nearest: {named_right: 0.99}\n")
    with pytest.raises(SystemExit, match=r"its floor is 0\.99"):
        scorecard("gym-wrist", "--floors", floors, "--tighten", rows=["spar_nearest"])
    assert floors.read_text() == too_high


def test_false_sets_are_counted(scorecard, tmp_path):
    """The row takes any set in this folder for a false one."""
    synthetic.make_dataset(tmp_path / "hapt")
    with pytest.raises(SystemExit, match="gym-wrist: hapt false_per_h is"):
        scorecard("gym-wrist", rows=["hapt"], data=tmp_path)

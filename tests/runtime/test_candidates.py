"""The three likeliest names of a set, for every kind of classifier."""

import numpy as np
import pytest

import imunet
from imunet.runtime.metadata import Example
from imunet.runtime.rules.naming import Namer
from tests import synthetic
from tests.runtime.test_mounting_inference import INFO, frame

RECORDING = synthetic.workout([("raise", 7, 2.2), ("curl", 12, 1.9)])[0]
PLAIN = INFO.model_copy(update={"labels": ("rest", "a", "other", "b", "c", "d"), "naming_head": None})


def named(info, mean_frame, stated=0):
    namer = Namer(info)
    return namer.named_set(namer.name(np.array(mean_frame), stated), 0, 1)


def names(found):
    return [each.label for each in found.candidates]


def test_they_are_the_three_likeliest_exercises_also_of_a_set_called_other():
    found = named(PLAIN, [0.3, 0.05, 0.25, 0.2, 0.04, 0.16])
    assert found.label == "other"
    assert found.to_dict()["candidates"] == [
        {"label": "b", "probability": 0.2},
        {"label": "d", "probability": 0.16},
        {"label": "a", "probability": 0.05},
    ]
    assert names(named(PLAIN, [0, 0.9, 0, 0, 0.1, 0])) == ["a", "c"]


def test_a_doubt_about_the_mounting_offers_the_name_under_each():
    found = named(INFO, frame("row", "left,+x"))
    assert (found.label, set(names(found)[:2])) == ("other", {"row", "press"})


@pytest.mark.parametrize("uses_own_names", [True, False])
def test_a_taught_name_comes_first_just_where_it_is_given(uses_own_names):
    examples = (Example(label="mine", embedding=(0.8, 0.6, 0)), Example(label="yours", embedding=(0, 1, 0)))
    info = INFO.model_copy(update={"examples": examples, "uses_own_names": uses_own_names})
    sets = [named(info, frame((np.cos(at), np.sin(at), 0), "left,+x"), 1) for at in np.linspace(-1.5, 1.5, 100)]
    assert {each.label for each in sets} == {"other", "mine", "yours"} | ({"press"} if uses_own_names else set())
    for found in sets:
        assert found.label in ("other", names(found)[0])
        assert set(names(found)) <= set(info.names)
        assert sum(each.probability for each in found.candidates) <= 1 + 1e-6


@pytest.mark.parametrize("kind", ["network", "baseline", "shipped", "taught"])
def test_a_file_and_a_stream_offer_the_same(kind, run, data, tmp_path):
    model = run if kind == "network" else "gym-wrist"
    if kind == "baseline":
        model = imunet.train("svm", data, tmp_path / "svm")
    elif kind == "taught":
        imunet.teach(data, model := tmp_path / "taught.onnx")
    sets, stream = imunet.analyze(RECORDING, model).sets, imunet.Stream(model, rate_hz=50, channels=RECORDING.channels)
    events = stream.push(RECORDING.samples) + stream.close()
    assert all(each.set.candidates for each in events)
    assert [each.set.to_dict() for each in events if each.event == "set_end"] == [each.to_dict() for each in sets]
    if kind == "shipped":
        assert [len(each.candidates) for each in sets] == [3, 3]
    else:
        assert [names(each)[0] for each in sets] == ["raise", "curl"]

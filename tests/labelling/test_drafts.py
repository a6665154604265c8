from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import imunet
from imunet.labelling.drafts import find_sets
from imunet.recording import channels_of
from imunet.results import Candidate, Count, ExerciseSet, Repetition
from tests import synthetic


def worn_at(recording, *positions):
    """The last position has the movement, and the others lie still."""
    still = synthetic.swing(np.zeros(len(recording)), recording.rate_hz)
    channels = [name for position in positions for kind in ("acc", "gyr") for name in channels_of(position, kind)]
    return replace(
        recording, samples=np.hstack([still] * (len(positions) - 1) + [recording.samples]), channels=channels
    )


def test_a_draft_is_a_data_set_of_model_labelled_rows(raw, known_model, cli):
    (raw / "recordings/broken.csv").write_text("")
    result = cli("label", raw, "--draft", "--subject", "me", "--json")
    assert (result.status, "broken.csv: is empty" in result.err) == (2, True)
    assert (result.json[0]["sets"], result.json[0]["failed"]) == (6, ["broken"])
    assert (raw / "draft.csv").read_text().splitlines()[:4] == [
        "recording,subject,label,start_s,end_s,reps,labelled_by",
        "day0,me,other,8.000,20.000,6,model",
        "day0,me,other,28.000,44.000,8,model",
        "day0,me,other,52.000,62.000,5,model",
    ]
    table = pd.read_csv(raw / "draft.csv").head(3)
    table.assign(labelled_by=["person", "model", "Model"]).to_csv(raw / "annotations.csv", index=False)
    assert "2 of the 3 sets are model-labelled" in cli("evaluate", "gym-wrist", "--data", raw).err
    table.assign(labelled_by="person").to_csv(raw / "annotations.csv", index=False)
    assert "model-labelled" not in " ".join(imunet.evaluate("gym-wrist", raw).warnings)


def test_drafts_go_by_the_flags_mounting_or_else_the_data_sets(raw, cli, monkeypatch):
    seen = []
    monkeypatch.setattr("imunet.workflows.label.find_sets", lambda recording, _: seen.append(recording.mounting) or [])
    (raw / "dataset.yaml").write_text("mounting: left,+x")
    (raw / "annotations.csv").write_text('recording,subject,label,start_s,end_s,mounting\nday1,me,a,8,20,"right,-x"\n')
    flags = [[], ["--mounting", "Left,-Y"], ["--mounting", "left"]]
    assert [cli("label", raw, "--draft", *each).status for each in flags] == [0, 0, 2]
    assert seen == ["left,+x", "right,-x", "left,-y", "left,-y"]


def test_a_corrected_draft_is_not_lost_to_a_new_one(raw, known_model, cli):
    (raw / "draft.csv").write_text("my corrections")
    assert [cli("label", raw, "--draft").status for _ in range(2)] == [0, 0]
    assert {path.name: path.read_text() for path in raw.glob("draft-*")} == {"draft-earlier.csv": "my corrections"}


@pytest.mark.parametrize(
    ("positions", "label"),
    [(["sensor"], "curl"), (["chest", "left_wrist"], "curl"), (["pocket"], "other"), (["chest", "thigh"], "other")],
)
def test_any_sensor_is_drafted_but_named_only_where_it_may_be_a_wrist(monkeypatch, positions, label):
    recording = synthetic.one_set(4)

    def counted_sets(offered, model):
        assert (offered.channels, offered.samples.tolist()) == (recording.channels, recording.samples.tolist())
        return [ExerciseSet("curl", 0, 8, candidates=(Candidate("curl", 0.9),))]

    monkeypatch.setattr("imunet.labelling.drafts.counted_sets", counted_sets)
    candidates = () if label == "other" else (Candidate("curl", 0.9),)
    found = find_sets(worn_at(recording, *positions), imunet.load_model())
    assert found == [ExerciseSet(label, 0, 8, candidates=candidates)]


def test_without_gravity_sets_are_runs_of_counted_repetitions(monkeypatch):
    counted = Count(tuple(Repetition(at_s, at_s + 2) for at_s in (2, 4, 7, 20, 30, 32, 34, 36)))
    monkeypatch.setattr("imunet.labelling.drafts.choose_counter", lambda *_: lambda recording: counted)
    found = find_sets(replace(synthetic.one_set(20), has_gravity=False), imunet.load_model())
    assert [(each.label, each.start_s, each.end_s, each.reps) for each in found] == [
        ("other", 2, 9, 3),
        ("other", 30, 38, 4),
    ]


def test_a_short_recording_gets_a_draft_even_if_the_finder_sees_no_exercise(monkeypatch):
    monkeypatch.setattr("imunet.labelling.drafts.counted_sets", lambda *_: [])
    model = imunet.load_model()
    assert [(each.label, each.reps) for each in find_sets(synthetic.one_set(8, rest_s=5), model)] == [("other", 8)]
    assert find_sets(synthetic.one_set(8, rest_s=60), model) == []


def test_the_folder_of_recordings_itself_is_told_from_one_that_lacks_it(raw, known_model, cli, tmp_path):
    (tmp_path / "empty").mkdir()
    assert "Give the folder above" in cli("label", raw / "recordings", "--draft").err
    assert "Make it" in cli("label", tmp_path / "empty", "--draft").err

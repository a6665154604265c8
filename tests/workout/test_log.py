"""Correcting saved workouts, keeping the corrections, learning from them and exporting them."""

import shutil
import signal
import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest

import imunet
from imunet import ExerciseSet, ImunetError, Repetition
from imunet.report.terms import name_note
from imunet.report.workout_plots import plot_trend
from imunet.results import Candidate
from imunet.teaching.clips import Clip
from imunet.workout.corrections import LoggedSet, reconcile
from imunet.workout.history import by_day, past_sets, vouched_sets
from imunet.workout.log import History
from imunet.workout.strong import STRONG_NAMES
from tests import synthetic
from tests.conftest import ROOT
from tests.workout.logs import FRIDAY, MONDAY


def test_corrections_show_at_once_and_survive_another_analysis(cli, log):
    def history(*arguments):
        (result,) = cli("history", *arguments, "--history", log.path, "--json").json
        return [(each["number"], each["exercise"], each["reps"], each["load_lb"]) for each in result["sets"]]

    work_j = log.to_frame()["work_j"][0]
    history("correct", "1,3", "--exercise", "Nod", "--load", "40/45")
    history("correct", 1, "--reps", 4, "--exercise", "nods", "--workout", "2026-03-02")
    history("add", "--exercise", "plank jack", "--reps", 20, "--after", 1)
    assert history("delete", 2) == [(1, "Nod", 4, 40), (4, "plank jack", 20, None), (3, "Nod", 7, 45)]
    assert log.to_frame()["volume_lb"].sum() == pytest.approx(4 * 40 + 7 * 45)
    assert log.to_frame()["work_j"][0] == pytest.approx(work_j)

    for _ in range(2):
        again = imunet.analyze(MONDAY, save=True, history=log.path)
        assert history("show") == [(1, "Nod", 4, 40), (2, "plank jack", 20, None), (3, "Nod", 7, 45)]
    assert [(each.exercise, each.reps_logged) for each in again.details] == [("Nod", 4), ("plank jack", 20), ("Nod", 7)]
    assert (again.sets[0].reps, again.load_unit, again.saved_as) == (8, "lb", 1)
    assert [each[2] for each in history("confirm", 4)] == [4, 20, 6, 7]


def test_only_its_own_number_brings_a_deleted_set_back(cli, log):
    def history(*arguments):
        (result,) = cli("history", *arguments, "--history", log.path, "--json").json
        return [(each["number"], each["load_lb"]) for each in result["sets"]], result.get("warnings", [])

    log.delete(2)
    assert history("correct", "1-3", "--load", "30/35") == ([(1, 30), (3, 35)], [])
    sets, (warning,) = history("correct", 1, 2, 3, "--load", 40)
    assert (sets, "Set 2 is deleted" in warning) == ([(1, 40), (3, 40)], True)
    with pytest.raises(ImunetError, match="Set 2 is deleted"):
        log.correct(2, reps=5)
    assert len(history("confirm", "1-3")[0]) == 2
    assert len(history("confirm", 1, 2)[0]) == 3


def test_the_terminal_the_report_and_the_log_offer_names_until_the_user_gives_one(cli, tmp_path):
    source, history = synthetic.write_csv(FRIDAY, tmp_path / "friday.csv"), ["--history", tmp_path / "h.sqlite"]
    command = ["analyze", source, "decoding.min_confidence=0.999", "--save", *history]
    candidates = cli(*command, "--json").json[0]["sets"][0]["candidates"]
    offer = "({}? {}? {}?)".format(*(each["label"] for each in candidates))
    assert f"1 other {offer}" in cli(*command, "--report", tmp_path / "r.html").out
    assert offer in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert f"1 other {offer}" in cli("history", "show", *history).out
    assert "1 nod (confirmed)  " in cli("history", "correct", 1, "--exercise", "nod", *history).out
    assert cli("history", "show", *history, "--json").json[0]["sets"][0]["candidates"] == candidates


@pytest.mark.parametrize(
    ("exercise", "named_by", "probability", "note"),
    [
        ("squat", "model", 0.9, ""),
        ("Squats", "model", 0.5, " (lunge?)"),
        ("other", "model", 0.9, " (squat? lunge?)"),
        ("leg press", "plan", 0.2, " (from the plan) (squat? lunge?)"),
        ("other", "user", 0.2, " (confirmed)"),
    ],
)
def test_other_names_are_offered_where_the_model_is_unsure(exercise, named_by, probability, note):
    assert name_note(exercise, named_by, [Candidate("squat", probability), Candidate("lunge", 0.1)]) == note


def test_an_exercise_is_listed_under_its_synonyms_and_not_its_variants(log):
    for number, name in enumerate(["arm_curl", "Hammer Curls", "Bicep Curl"], 1):
        log.correct(number, exercise=name)
    listed = [
        log.to_frame(exercise=name)["set"].tolist() for name in ("hammer curl", "curls", "arm_curl", "spider curl")
    ]
    assert listed == [[2], [1, 3], [1, 3], []]


def test_the_page_plots_every_exercise_with_its_load_on_days_of_its_own(cli, log, tmp_path):
    for number in range(7):
        log.add(f"lift {number}", 5, load=40 + number)
    cli("history", "--history", log.path, "--report", tmp_path / "h.html")
    days = by_day(log.to_frame())
    assert (tmp_path / "h.html").read_text(encoding="utf-8").count("<img") == len(days) > 7
    panels = plot_trend(days[days["exercise"] == "lift 6"], "lb").axes
    assert [each.lines[0].get_ydata()[0] for each in panels] == pytest.approx([5, 46, 230])
    assert [each.get_text() for each in panels[0].get_xticklabels()] == ["02 Mar"]


def test_a_load_neither_moves_to_another_exercise_nor_goes_without_a_word(log, caplog):
    log.correct([1, 2], exercise="arm_curl", load=5)
    log.correct(1, exercise="Hammer Curl")
    log.correct(1, exercise="Bicep Curl (Cable)")
    assert not caplog.text
    log.correct(2, exercise="squat")
    assert "load of set 2 was given under its old name" in caplog.text
    imunet.analyze(MONDAY, save=True, history=log.path)
    assert "saved before with loads" in caplog.text


def test_a_day_on_which_only_some_sets_have_a_load_is_compared_by_repetitions(log):
    imunet.analyze(synthetic.one_set(5), exercise="nod", save=True, history=log.path, day=date(2026, 3, 4), load="20lb")
    log.correct(1, exercise="nod", reps=4, load=10, workout=1)
    assert by_day(log.to_frame(exercise="nod"))["change"].iloc[-1] == pytest.approx(100 / 40 - 1)
    log.add("nod", 6, workout=1)
    assert by_day(log.to_frame(exercise="nod"))["change"].iloc[-1] == pytest.approx(5 / 10 - 1)


def test_a_corrected_name_gets_its_planned_load(log, tmp_path):
    (tmp_path / "plan.csv").write_text("exercise,reps,load_kg\nWave,6,3\n")
    log.correct(2, exercise="wave")
    log.correct([1, 3], exercise="other")
    workout = imunet.analyze(MONDAY, history=log.path, plan=tmp_path / "plan.csv")
    assert ([each.load and each.load.load_kg for each in workout.details], workout.quantity) == ([None, 3, None], 1)


def found(start_s, end_s, reps=10):
    return ExerciseSet("curl", start_s, end_s, repetitions=(Repetition(start_s, end_s),) * reps)


NAMED = LoggedSet(1, 10, 50, "nod", 20, from_user=("exercise",))
ADDED = LoggedSet(2, 50, 50, "bow", 10, from_user=("exercise", "reps"))


@pytest.mark.parametrize(
    ("now", "logged", "result"),
    [
        ([found(12, 53)], [NAMED], [(12, "nod")]),
        ([found(10, 31), found(32, 50)], [NAMED], [(10, "nod")]),
        ([found(70, 90)], [NAMED], [(10, "nod"), (70, None)]),
        ([found(10, 50), found(70, 90)], [NAMED, ADDED], [(10, "nod"), (70, "bow")]),
        ([found(10, 50), found(70, 90, 5)], [NAMED, ADDED], [(10, "nod"), (50, "bow"), (70, None)]),
        ([found(70, 90)], [ADDED, LoggedSet(3, 70, 90, "curl", 10)], [(50, "bow"), (70, None)]),
        ([found(10, 50)], [LoggedSet(1, 10, 15, "other", 3, is_deleted=True)], [(10, None)]),
        ([found(10, 200)], [NAMED, LoggedSet(3, 70, 90, "curl", 10)], [(10, "nod"), (70, "curl")]),
    ],
    ids=["moved", "split", "missed", "added and now found", "another found", "added", "deleted within a set", "joined"],
)
def test_corrections_meet_another_models_sets(now, logged, result):
    assert [(new.start_s, old and old.exercise) for new, old in reconcile(now, logged)] == result


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["correct", "2-4", "--reps", 5], "has no set 4"),
        (["correct", "3-1", "--reps", 5], "not a set's number"),
        (["correct", 1], "nothing to correct"),
        (["correct", 1, "--reps", 0], "not a count"),
        (["correct", "1-3", "--exercise", "x", "--load", "1/2"], "2 loads for 3"),
        (["add", "--exercise", " ", "--reps", 5], "not an exercise"),
        (["delete-workout", 2], "has no workout '2'"),
    ],
)
def test_a_faulty_correction_changes_nothing(cli, log, arguments, message):
    before = log.show()
    result = cli("history", *arguments, "--history", log.path)
    assert (result.status, message in result.err, log.show()) == (2, True, before)


def test_a_workout_is_deleted_alone_and_a_shared_date_is_not_guessed_at(log):
    imunet.analyze(synthetic.one_set(5), exercise="curl", save=True, history=log.path, day=date(2026, 3, 2))
    with pytest.raises(ImunetError, match="Give a number: 1, 2"):
        log.delete_workout("2026-03-02")
    log.delete_workout(1)
    assert log.to_frame()[["workout", "reps"]].to_numpy().tolist() == [[2, 5]]


def test_only_names_that_the_user_vouched_for_are_taught(cli, log, tmp_path):
    command = ["teach", "--from-history", "--history", log.path, "--out", tmp_path / "mine.onnx", "--json"]
    log.correct([1, 2, 3], load=5, reps=9)
    assert "has no set to teach" in cli(*command).err
    log.correct(1, exercise="nod")
    log.correct([2, 3], exercise="wave")
    log.delete(3)
    log.add("plank jack", 20)
    assert cli(*command).json[0]["sets"] == {"nod": 1, "wave": 1}
    assert cli(*command, "--model", tmp_path / "mine.onnx").json[0]["sets"] == {"nod": 1, "wave": 1}
    assert [clip.recording.mounting for _, clip in vouched_sets(log.path)[0]] == ["left,+x"] * 2
    friday = imunet.analyze(FRIDAY, tmp_path / "mine.onnx", mounting="left,+x")
    assert [each.label for each in friday.sets] == ["wave", "nod"]


@pytest.mark.parametrize("undo", ["delete 1", "correct 1 --exercise other", "delete-workout 1"])
def test_teaching_again_forgets_a_set_that_is_taken_back(cli, log, tmp_path, undo):
    lessons = imunet.teach(lessons_folder(tmp_path), tmp_path / "mine.onnx")
    log.correct(1, exercise="nod")
    assert imunet.teach(log, lessons, model=lessons).sets == {"wave": 1, "nod": 1}
    assert cli("history", *undo.split(), "--history", log.path).status == 0
    assert imunet.teach(log, lessons, model=lessons).sets == {"wave": 1}


def lessons_folder(folder):
    (folder / "recordings").mkdir()
    synthetic.write_csv(synthetic.one_set(6, exercise="raise", rest_s=5), folder / "recordings/one.csv")
    (folder / "annotations.csv").write_text("recording,label\none,wave\n")
    return folder


def test_a_model_can_forget_its_last_example(log, tmp_path):
    log.correct(1, exercise="nod")
    taught = imunet.teach(log, tmp_path / "mine.onnx")
    log.delete(1)
    assert imunet.teach(log, taught, model=taught).sets == {}
    assert imunet.analyze(FRIDAY, taught).sets == imunet.analyze(FRIDAY).sets


def test_the_history_teaches_a_model_with_other_weights(log, tmp_path):
    log.correct(1, exercise="nod")
    taught = imunet.teach(log, tmp_path / "mine.onnx", model=ROOT / "tests/formats/version_2/taught.onnx")
    assert imunet.analyze(FRIDAY, taught).sets[1].label == "nod"


def test_a_stored_set_is_what_the_model_saw():
    fast, model = synthetic.one_set(6, rest_s=8, rate_hz=200), imunet.load_model()
    clip = Clip.around(ExerciseSet("curl", 8, 20), fast, "right,-x")
    stored = Clip.from_bytes(clip.to_bytes(), "stored")
    assert (stored.recording.rate_hz, stored.recording.mounting, stored.is_mounting_inferred) == (50, "right,-x", True)
    assert np.allclose(stored.reading(model).embedding, clip.reading(model).embedding, atol=0.02)
    with pytest.raises(ImunetError, match="damaged"):
        Clip.from_bytes(clip.to_bytes()[:-99], "stored")


def test_the_export_has_strongs_columns(cli, log, tmp_path):
    log.correct([1, 3], exercise="arm_curl")
    log.correct(2, exercise='=wave, "slow"', load="10kg")
    assert cli("history", "--history", log.path, "--strong", tmp_path / "strong.csv").status == 0
    assert (tmp_path / "strong.csv").read_text().splitlines() == [
        "Date,Workout Name,Duration,Exercise Name,Set Order,Weight,Reps,Distance,Seconds,Notes,Workout Notes,RPE",
        '2026-03-02 00:00:00,"recording",2m,"Bicep Curl (Dumbbell)",1,20.0,8,0,0,,,',
        '2026-03-02 00:00:00,"recording",2m,"\'=wave, ""slow""",1,22.046,6,0,0,,,',
        '2026-03-02 00:00:00,"recording",2m,"Bicep Curl (Dumbbell)",2,20.0,7,0,0,,,',
    ]
    assert cli("history", "--history", log.path, "--strong", log.path).status == 2
    assert cli("history", "--history", log.path, "--strong", tmp_path / "none.csv", "--exercise", "x").status == 0


def test_strong_has_a_name_for_each_of_the_models_and_a_squat_with_a_load_is_not_bodyweight(cli, log, tmp_path):
    assert STRONG_NAMES.keys() == set(imunet.load_model().labels) - {"rest", "other"}
    log.correct(1, exercise="bench press")
    log.correct([2, 3], exercise="squat", load="0/60")
    cli("history", "--history", log.path, "--strong", tmp_path / "strong.csv")
    names = pd.read_csv(tmp_path / "strong.csv")["Exercise Name"].tolist()
    assert names == ["Bench Press (Barbell)", "Squat (Bodyweight)", "Squat (Barbell)"]


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_kill_loses_nothing_stored_before(tmp_path, version):
    path = tmp_path / "history.sqlite"
    shutil.copy(ROOT / f"tests/formats/version_{version}/history.sqlite", path)
    before, content = past_sets(path), path.read_bytes()
    dying = f"""
import os, pathlib
from imunet.workout.database import transaction
with transaction(pathlib.Path({str(path)!r}), writing=True) as database:
    database.execute("PRAGMA cache_size = 1")
    database.execute("UPDATE sets SET exercise = 'lost', clip = zeroblob(1000000)")
    os.kill(os.getpid(), 9)
"""
    assert subprocess.run([sys.executable, "-c", dying], check=False).returncode == -signal.SIGKILL
    assert path.stat().st_size > len(content), "the kill must come after the file was changed"
    assert past_sets(path).equals(before)
    assert path.read_bytes() == content
    assert History(path).correct(1, reps=3).sets[0].reps == 3

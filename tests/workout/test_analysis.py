"""Plans, references, history and the report, through `analyze`."""

import csv
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import imunet
from imunet import ExerciseSet, ImunetError, Recording, Stream
from imunet.cli.analyze import print_workout
from imunet.runtime.model import with_info
from imunet.workout import history
from imunet.workout.wearing import settled_mounting
from tests import synthetic

SETS = [("curl", 8, 2.0), ("raise", 6, 2.2), ("curl", 5, 2.9)]
PROFILE = {"age_years": 30, "sex": "female", "weight_kg": 60, "resting_hr_bpm": 58}
NASTY = '=1+1 <img src=x onerror=alert(1)> "$a$"\'); DROP TABLE sets;--'


@pytest.fixture(scope="module")
def recording():
    plain, _ = synthetic.workout(SETS)
    return Recording(np.c_[plain.samples, 90 + plain.time_s], [*plain.channels, "hr_bpm"], 50)


@pytest.fixture
def plan(tmp_path):
    (tmp_path / "plan.csv").write_text("Exercise;Sets;Repetitions;Load (kg)\nCurl;2;8;7,5\nraise;2;6;\n")
    return tmp_path / "plan.csv"


def test_what_cannot_be_given_is_named_with_its_reason(run):
    left_out = imunet.analyze(synthetic.workout(SETS)[0], run).left_out
    assert left_out.keys() == {"arm tracking", "training load", "heart rate", "energy"}
    assert "--load-kg" in left_out["training load"]


def test_a_plan_and_a_profile_fill_in_the_rest(run, recording, plan):
    result = imunet.analyze(recording, run, plan=plan, profile=PROFILE, load_kg=4).to_dict()
    first, second, third = result["sets"]
    assert [(row["exercise"], row["sets_done"], row["quantity"]) for row in result["plan"]] == [
        ("Curl", 2, 0.812),
        ("raise", 1, 0.5),
    ]
    assert result["quantity"] == pytest.approx(19 / 28, abs=0.001)
    assert (first["load"]["volume_kg"], second["load"]["volume_kg"]) == (60, 24)
    assert first["load"]["work_j"] == pytest.approx(7.5 * 9.81 * 0.4 * 8, rel=0.1)
    assert first["height_is_estimate"]
    assert second["rest_before_s"] == pytest.approx(8, abs=1.5)
    assert first["heart_rate"]["end_bpm"] == pytest.approx(114, abs=1.5)
    assert "more time than your first set" in third["quality"][2]["remarks"][0]
    assert (first["remarks"], len(third["remarks"])) == ([], 1)
    assert result["energy_range_kcal"][0] < result["energy_kcal"] < result["energy_range_kcal"][1]
    assert sum(zone["time_s"] for zone in result["zones"]) == pytest.approx(recording.duration_s, abs=1)
    assert (result["resting_rating"], list(result["left_out"])) == ("athlete", ["arm tracking"])


def test_options_come_in_groups_and_a_misspelt_one_is_refused(run, recording):
    grouped = imunet.analyze(recording, run, **imunet.Effort(profile=PROFILE), **imunet.Lifting(load_kg=4))
    assert (grouped.details[0].load.volume_kg, grouped.resting_rating) == (32, "athlete")
    with pytest.raises(TypeError, match="Did you mean 'load_kg'"):
        imunet.analyze(recording, run, load_kgs=4)


def test_a_plain_analysis_loads_no_slow_library(tmp_path):
    path = synthetic.write_csv(synthetic.one_set(rest_s=5), tmp_path / "curls.csv")
    slow = {"matplotlib", "jinja2", "sqlite3", "scipy.signal", "scipy.stats"}
    code = f"import sys, imunet; assert imunet.analyze({str(path)!r}).sets; print(*{slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []


def test_a_saved_reference_replaces_the_first_set_and_keeps_other_exercises(run, recording, tmp_path):
    saved = tmp_path / "coach.json"
    imunet.analyze(synthetic.one_set(6, 3.2), exercise="curl", save_reference=saved)
    imunet.analyze(synthetic.one_set(6), exercise="press", save_reference=saved)
    workout = imunet.analyze(recording, run, reference=saved)
    assert "less time than the reference" in workout.details[0].quality[3].remarks[0]
    assert workout.references.keys() == {"curl", "press", "raise"}


def test_a_stream_with_a_plan_gives_feedback_on_each_repetition(run, recording, plan):
    stream = Stream(run, rate_hz=50, channels=recording.channels, plan=plan)
    feedback = [each.feedback for each in stream.push(recording.samples) + stream.close() if each.event == "rep"]
    assert [each["quantity"] for each in feedback[:8]] == [number / 8 for number in range(1, 9)]
    assert feedback[7]["score"] is None
    assert not any(each["remarks"] for each in feedback[:-5])
    assert "more time than your first set" in feedback[-2]["remarks"][0]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("plan.csv", "exercise,reps\ncurl,many\n", "row 2: reps"),
        ("plan.csv", "exercise,reps,loda_kg\ncurl,5,20\n", "Rename 'loda_kg'"),
        ("plan.yaml", "exercises:\n- {exercise: curl, rep: 5}\n", "Did you mean 'reps'"),
    ],
)
def test_a_faulty_plan_is_explained(run, recording, tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(ImunetError, match=message):
        imunet.analyze(recording, run, plan=tmp_path / name)


def test_a_flag_beats_a_profile_which_beats_the_file():
    stated, profile = replace(synthetic.one_set(5), mounting="left,+x"), {"mounting": "Right, -X"}
    given = [{}, {"profile": profile}, {"profile": profile, "mounting": "left,-y"}]
    results = [imunet.analyze(stated, exercise="curl", **each).to_dict() for each in given]
    assert [each["mounting"] for each in results] == ["left,+x", "right,-x", "left,-y"]
    assert not any(each["is_mounting_inferred"] for each in results)
    with pytest.raises(ImunetError, match=r"profile: mounting: 'left' is not a mounting.*right,-x"):
        imunet.analyze(stated, profile={"mounting": "left"})


@pytest.mark.parametrize(
    ("worn", "changed_at_s", "settled"),
    [("?RLLL", None, "LLLLL"), ("LLRLL", None, "LLLLL"), ("LLLLR", None, "LLLLR"), ("?LLRR", 30, "LLLRR")],
)
def test_an_inferred_mounting_and_a_change_for_good(worn, changed_at_s, settled, recording, run, monkeypatch, capsys):
    names = {"L": "left,+x", "R": "right,-x", "?": None}
    sets = [ExerciseSet("curl", 10 * at, 10 * at + 5, mounting=names[each]) for at, each in enumerate(worn)]
    monkeypatch.setattr("imunet.workflows.analyze.counted_sets", lambda *_: sets)
    workout = imunet.analyze(recording, run)
    assert (workout.mounting, workout.is_mounting_inferred) == (names[worn[-1]], True)
    assert workout.mounting_changed_at_s == changed_at_s
    assert [settled_mounting(each, sets) for each in sets] == [names[each] for each in settled]
    print_workout("day", workout)
    assert ("Before 0:30" in capsys.readouterr().out) == bool(changed_at_s)


def test_decoding_changes_without_training(cli, run, recording, tmp_path):
    command = ["analyze", synthetic.write_csv(synthetic.workout(SETS)[0], tmp_path / "day.csv"), "--model", run.folder]
    (result,) = cli(*command, "decoding.min_confidence=0.999999", "--json").json
    assert [(each["label"], each["reps"]) for each in result["sets"]] == [("other", 8), ("other", 6), ("other", 5)]
    assert [each.reps for each in imunet.analyze(recording, run, overrides={"decoding.min_set_s": 99}).sets] == []
    assert "without training again" in cli(*command, "model.width=8").err
    assert cli("analyze", "decoding.pause_s=6").status == 2


def test_a_model_that_cannot_find_sets_well_says_so(run, recording, caplog):
    model = imunet.load_model(run)
    for find_by, has_synthetic_rest, count in [("labels", False, 0), ("both", True, 0), ("labels", True, 1)]:
        info = model.classifier.model_copy(update={"find_by": find_by, "has_synthetic_rest": has_synthetic_rest})
        workout = imunet.analyze(recording, with_info(model, model.info.model_copy(update={"classifier": info})))
        assert " ".join(workout.to_dict()["warnings"]).count("no real rest") == count
        assert caplog.text.count("no real rest") == count


def test_a_name_from_the_plan_is_marked_and_pounds_stay_pounds(cli, tmp_path):
    source = synthetic.write_csv(synthetic.one_set(5), tmp_path / "day.csv")
    (tmp_path / "plan.csv").write_text("exercise,reps,load_lb\nface pull,5,45\n")
    command = ["analyze", source, "--exercise", "other", "--plan", tmp_path / "plan.csv"]
    (only,) = cli(*command, "--json").json[0]["sets"]
    assert (only["exercise"], only["named_by"], only["load"]["load_kg"]) == ("face pull", "plan", 20.412)
    assert re.search(
        r"load_lb.*\n.*face pull \(from the plan\).* 45 +225", cli(*command, "--report", tmp_path / "r.html").out
    )
    assert re.search(r"(?s)225</b>lb volume.*\(from the plan\)", (tmp_path / "r.html").read_text(encoding="utf-8"))


def test_every_warning_that_is_printed_is_in_the_json(cli, tmp_path):
    files = [synthetic.write_csv(synthetic.one_set(reps), tmp_path / f"{reps}.csv") for reps in (5, 6)]
    (tmp_path / "plan.csv").write_text("exercise,reps\nface pull,2026-08-12\n")
    result = cli("analyze", *files, "--plan", tmp_path / "plan.csv", "--load", "dip=5", "--json")
    printed = [line.removeprefix("Warning: ") for line in result.err.splitlines()]
    assert len(printed) == 4
    assert [each["warnings"] for each in result.json] == [printed[:3], [*printed[:2], printed[3]]]


@pytest.mark.parametrize("flag", ["--report", "--save-reference"])
def test_a_recording_is_never_written_over(cli, tmp_path, flag):
    source, other = (synthetic.write_csv(synthetic.one_set(5), tmp_path / name) for name in ("a.csv", "b.csv"))
    before = source.read_bytes()
    assert [cli("analyze", source, "--exercise", "curl", flag, each).status for each in (source, other)] == [2, 2]
    assert source.read_bytes() == other.read_bytes() == before


def save(path, reps, day=None, exercise="curl", **options):
    return imunet.analyze(synthetic.one_set(reps), exercise=exercise, save=True, history=path, day=day, **options)


def test_history_stores_a_recording_once_and_shows_trends(cli, tmp_path):
    path = tmp_path / "history.sqlite"
    save(path, 5, date(2026, 3, 1), load_kg=99)
    save(path, 5, load_kg=10)
    save(path, 6, date(2026, 3, 8), load_kg=10)
    save(path, 7, date(2026, 3, 9), exercise="raise")

    def rows(*filters):
        return [
            (row["date"], row["reps"], row["volume_kg"], row["change"])
            for row in cli("history", "--history", path, "--json", *filters).json
        ]

    assert rows("--exercise", "CURL") == [("2026-03-01", 5, 50, None), ("2026-03-08", 6, 60, 0.2)]
    assert rows("--since", "2026-03-09", "--until", "2026-03-09") == [("2026-03-09", 7, None, None)]
    assert rows("--exercise", "nothing") == []
    for reps, day in ((4, 10), (8, 11)):
        save(path, reps, date(2026, 3, day), exercise="other")
    assert [row[-1] for row in rows("--exercise", "other")] == [None, None]
    assert "+20%" in cli("history", "--history", path).out


@pytest.mark.parametrize(
    ("statement", "message"), [("PRAGMA user_version = 4", "Upgrade"), ("PRAGMA application_id = 7", "another program")]
)
def test_a_history_that_is_not_ours_to_change_is_left_alone(tmp_path, statement, message):
    save(tmp_path / "h.sqlite", 5)
    with closing(sqlite3.connect(tmp_path / "h.sqlite")) as database:
        database.execute(statement)
    before = (tmp_path / "h.sqlite").read_bytes()
    with pytest.raises(ImunetError, match=message):
        save(tmp_path / "h.sqlite", 6)
    assert (tmp_path / "h.sqlite").read_bytes() == before


def test_users_text_stays_text_and_the_report_fits_a_phone(cli, browser, recording, tmp_path):
    path, source = tmp_path / "h.sqlite", synthetic.write_csv(recording.cut(0, 30), tmp_path / "<b onload='x'>.csv")
    (tmp_path / "me.yaml").write_text(str(PROFILE))
    save(path, 5, date(2020, 1, 1), NASTY)
    options = [
        "--load-kg",
        5,
        "--profile",
        tmp_path / "me.yaml",
        "--save",
        "--history",
        path,
        "--report",
        tmp_path / "day.html",
    ]
    assert cli("analyze", source, f"--exercise={NASTY}", *options).status == 0
    assert (
        cli("history", "--history", path, "--csv", tmp_path / "sets.csv", "--report", tmp_path / "all.html").status == 0
    )
    assert history.past_sets(path)["exercise"].tolist() == [NASTY] * 2
    with (tmp_path / "sets.csv").open(encoding="utf-8-sig") as file:
        assert [row["exercise"] for row in csv.DictReader(file)] == [f"'{NASTY}"] * 2
    page = browser.new_page(viewport={"width": 375, "height": 700})
    for name, images in (("all.html", 1), ("day.html", 3)):
        page.goto((tmp_path / name).as_uri())
        assert NASTY in page.inner_text("table")
        assert page.evaluate("[...document.images].map(each => each.naturalWidth > 0)") == [True] * images
        assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert page.locator("svg polyline").count() == history.past_sets(path)["reps"].iloc[-1]
    assert re.search(r"about [\d.]+–[\d.]+ kcal", page.inner_text("body"))
    assert source.name in page.inner_text("body")

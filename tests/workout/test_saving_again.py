"""Saving a recording that the history holds already: whole, trimmed, or with other options."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

import imunet
from imunet import ImunetError
from tests import synthetic
from tests.workout.logs import FRIDAY, MONDAY


def save(log, recording=MONDAY, **options):
    return imunet.analyze(recording, save=True, history=log.path, **options)


def warned(workout):
    return " ".join(workout.to_dict()["warnings"])


def loads_lb(log):
    return log.to_frame()["load_lb"].round().tolist()


def test_corrections_go_to_the_workout_that_was_saved_last(cli, log):
    save(log, FRIDAY)
    assert "--workout 1" in cli("history", "show", "--workout", 1, "--history", log.path).err
    save(log)
    assert log.correct(1, reps=3).workout == 1
    assert [each.sets[0].reps for each in log.workouts()] == [3, 7]


def test_a_new_load_replaces_a_confirmed_one_but_no_corrected_one_and_says_so(log):
    log.correct(2, load=25)
    log.confirm()
    said = warned(save(log, load=40))
    assert ("set 2 keeps the load" in said, "confirmed load of set 1, 3" in said) == (True, True)
    assert loads_lb(log) == [88, 25, 88]
    assert warned(save(log)) == ""
    assert "set 2 keeps" in warned(save(log, load="45 lb"))
    assert loads_lb(log) == [45, 25, 45]


def test_a_plan_that_has_moved_on_leaves_confirmed_loads(log, tmp_path):
    (tmp_path / "plan.csv").write_text("exercise,reps,load_lb\nnod,8,30\n")
    log.correct(1, exercise="nod")
    log.confirm(1)
    assert "set 1 keeps the load" in warned(save(log, plan=tmp_path / "plan.csv"))
    assert loads_lb(log)[0] == 20


def test_one_long_set_gives_way_to_the_corrected_set_inside_it(log):
    before = log.correct(2, exercise="nod").sets
    assert "in place of one set of 'squat'" in warned(save(log, exercise="squat"))
    assert log.show().sets == before


def test_a_confirmed_name_outweighs_another_exercise_and_says_so(log):
    save(log, one := synthetic.one_set(5, 3), exercise="curl")
    log.confirm()
    assert warned(save(log, one, exercise="Curl")) == ""
    assert "in place of one set of 'squat'" in warned(save(log, one, exercise="squat"))


@pytest.mark.parametrize(("start_s", "end_s"), [(0, -1), (11.3, 0), (5, -13)])
def test_a_trimmed_recording_takes_over_its_workout_and_so_does_the_whole_again(log, start_s, end_s):
    log.correct(1, exercise="nod")
    log.delete(2)
    log.add("plank jack", 20)
    before = log.show()
    for recording, shift_s in (MONDAY.cut(start_s, MONDAY.duration_s + end_s), start_s), (MONDAY, 0):
        assert "replaces it" in warned(save(log, recording))
        (after,) = log.workouts()
        assert [each.reps for each in after.sets] == [8, 7, 20]
        assert (after.started_at, after.sets[0].exercise) == (before.started_at, "nod")
        assert after.sets[0].start_s == pytest.approx(before.sets[0].start_s - shift_s, abs=1)


def test_a_part_replaces_no_workout_whose_sets_it_lacks(log):
    before, part = log.show(), MONDAY.cut(0, 64)
    with pytest.raises(ImunetError, match="part of workout 1, without its set 3"):
        save(log, part)
    assert log.workouts() == [before]
    log.delete(3)
    assert save(log, part).saved_as == 1
    assert save(log, MONDAY.cut(64, 200)).saved_as == 2
    with pytest.raises(ImunetError, match="in parts, as workouts 1, 2"):
        save(log)


def test_like_samples_are_one_workout_only_if_the_clock_agrees_too(log):
    dated = replace(FRIDAY, started_at=datetime(2026, 3, 6, 12, tzinfo=UTC))
    regridded = replace(dated, samples=(dated.samples[:-1] + dated.samples[1:]) / 2).cut(3, 200)
    assert [save(log, each).saved_as for each in (dated, regridded)] == [2, 2]
    undated = save(log, replace(dated.cut(1, 200), started_at=None))
    assert (undated.saved_as, "looks like another cut" in warned(undated)) == (3, True)


def test_a_real_file_with_an_uneven_clock_less_its_last_second(log, shared, tmp_path):
    whole = shared / "devices/bluetooth_bursts/1/squat10_pushup10.csv"
    (tmp_path / "cut.csv").write_bytes(b"".join(whole.read_bytes().splitlines(keepends=True)[:-97]))
    assert [save(log, each).saved_as for each in (whole, tmp_path / "cut.csv")] == [2, 2]


@pytest.mark.parametrize("day", ["2026-03-09", datetime(2026, 3, 9, 23)])
def test_a_day_may_be_text(log, day):
    save(log, day=day)
    assert log.to_frame(since=day, until=day)["started_at"].tolist() == ["2026-03-09T00:00:00"] * 3
    with pytest.raises(ImunetError, match="day: '9 March' is not a date"):
        save(log, day="9 March")

import pytest

from imunet import ImunetError
from imunet.workout.plan import Count, Plan
from imunet.workout.quality import load_references


@pytest.fixture
def load(tmp_path):
    def save_and_load(text, name="plan.csv"):
        (tmp_path / name).write_text(f"exercise,sets,reps\n{text}" if name == "plan.csv" else text, encoding="utf-8")
        return Plan.load(tmp_path / name, ["push_up", "squat"])

    return save_and_load


@pytest.mark.parametrize("reps", ["8-12", "8 – 12", "8 to 12", "2026-08-12", "2026-12-08", "12-Aug"])
def test_a_range_however_written_or_mangled(load, reps):
    assert load(f"squat,3,{reps}").rows[0].reps == Count(8, 12)


def test_a_load_with_its_unit(load):
    assert load("exercise,reps,load\nsquat,5,12.5 kg", "plan.txt").rows[0].load_kg == 12.5


def test_a_range_in_yaml(load):
    assert load("exercises:\n- {exercise: squat, reps: 8-12}", "plan.yaml").rows[0].reps == Count(8, 12)


@pytest.mark.parametrize(
    ("sets", "done", "planned"),
    [("3", [8, 10, 12], (3, 30)), ("3", [6, 14], (3, 28)), ("2-3", [9], (2, 17)), ("2-3", [9] * 4, (3, 27))],
)
def test_anything_inside_a_range_is_what_was_planned(load, sets, done, planned):
    plan = load(f"squat,{sets},8-12")
    for reps in done:
        plan.tick_off("squat", reps)
    (progress,) = plan.progress()
    assert (progress.sets_planned, progress.reps_planned) == planned
    assert progress.quantity == sum(done[:3]) / planned[1]


@pytest.mark.parametrize("reps", ["12-8", "0", "-5", "7.5", "1950-10-01"])
def test_what_is_no_count_is_refused(load, reps):
    with pytest.raises(ImunetError, match=r"row 2: reps: .* is not a count"):
        load(f"squat,3,{reps}")


def test_spellings_of_an_exercise_are_one(load, caplog):
    plan = load("Push Up,1,5\npush-up,1,6\npush  up,1,7")
    for _ in range(3):
        plan.tick_off("push_up", 5)
    assert [(row.exercise, row.sets_done) for row in plan.progress()] == [("Push Up", 1)] * 3
    assert caplog.text == ""


def test_near_twins_of_the_models_names_are_pointed_out(load, caplog):
    plan = load("pushup,1,5\nsquats,1,5")
    assert (plan.next_for("push_up").exercise, plan.next_for("other").exercise) == ("pushup", "squats")
    assert all(name in caplog.text for name in ("'pushup'", "'squats'"))


ALIASES = "a0: &a0 [x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{{0}}]\n".format(", ".join([f"*a{n}"] * 9)) for n in range(12)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("exercises: " + "[" * 50_000 + "]" * 50_000, "nested more than"),
        ("".join(" " * depth + "a:\n" for depth in range(1000)), "nested more than"),
        ("exercises: &a [*a]", "nested more than"),
        (ALIASES, "holds over"),
    ],
    ids=["brackets", "indents", "itself", "aliases"],
)
def test_yaml_without_bounds_is_refused(load, text, message):
    with pytest.raises(ImunetError, match=message):
        load(text, "plan.yaml")


def test_a_deeply_nested_reference_is_refused(tmp_path):
    (tmp_path / "reference.json").write_text('{"a":' * 50_000)
    with pytest.raises(ImunetError, match="nested more than"):
        load_references(tmp_path / "reference.json")

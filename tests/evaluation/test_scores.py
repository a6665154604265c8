import numpy as np
import pytest
from sklearn.metrics import accuracy_score, f1_score

import imunet
from imunet import Dataset, Evaluation, ExerciseSet, ImunetError, Repetition
from imunet.evaluation import metrics
from imunet.evaluation.outcomes import Outcome, TrueSet, judge
from imunet.runtime.model import with_info


def reported(label, start_s, end_s, reps=0):
    return ExerciseSet(label, start_s, end_s, repetitions=(Repetition(0, 1),) * reps)


def scored(folder, rows, sets, unlabelled="rest"):
    (folder / "annotations.csv").write_text(
        "recording,subject,label,start_s,end_s,reps\n" + "".join(f"day0,p,{row}\n" for row in rows)
    )
    (folder / "dataset.yaml").write_text(f"unlabelled: {unlabelled}")
    dataset = Dataset(folder)
    return Evaluation("model", "data", [judge(dataset, "day0", dataset.read("day0"), sets, lambda _: imunet.Count(()))])


def test_frames_and_sets_worked_by_hand(own_data):
    rows = ["a,0,10,10", "b,20,30,10", "a,40,50,8"]
    sets = [
        reported("a", 0, 5, 9),
        reported("a", 5, 10, 10),
        reported("a", 20, 30, 10),
        reported("a", 41, 50, 8),
    ]
    evaluation = scored(own_data, rows, sets)
    # Found: the first (once, though both halves overlap it by 0.5) and the third. Four were reported.
    assert evaluation.scores["set_f1"] == pytest.approx(2 * 2 / (3 + 4))
    assert evaluation.scores["right_within1"] == pytest.approx(2 / 3)
    assert evaluation.scores["right_exact"] == pytest.approx(1 / 3)
    assert evaluation.unusual_counts["right_exact"] == 1
    truth = np.repeat(["a", "rest", "b", "rest", "a", "rest"], [500, 500, 500, 500, 500, 80])
    guess = np.repeat(["a", "rest", "a", "rest", "a", "rest"], [500, 500, 500, 550, 450, 80])
    assert evaluation.scores["accuracy"] == pytest.approx(accuracy_score(truth, guess))
    assert evaluation.scores["macro_f1"] == pytest.approx(f1_score(truth, guess, average="macro"))
    assert evaluation.per_class["b"]["recall"] == 0


def test_each_set_says_what_it_was_taken_for(own_data):
    sets = [ExerciseSet("a", 0, 10, 0.9), ExerciseSet("c", 19, 22, 0.3), ExerciseSet("a", 22, 30, 0.6)]
    table = scored(own_data, ["a,0,10,10", "b,20,30,10", "a,40,50,8"], sets).to_frame(by="set")
    assert table["predicted"].tolist() == ["a", "a", "rest"]
    assert table["confidence"].tolist() == pytest.approx([0.9, 0.6, np.nan], nan_ok=True)


def test_the_interval_is_that_of_resampled_people_and_needs_five():
    def outcome(number, is_right):
        found = reported("a", 0, 10, 10) if is_right else None
        return Outcome("r", f"s{number}", 10, (TrueSet("a", 0, 10, 10, found=found),) * 50, frames=(("a", "a", 1),))

    people = [outcome(number, number % 2) for number in range(20)]
    # The 2.5% and 97.5% quantiles of a binomial of 20 and 0.5 are 6 and 14, however many sets each person did.
    assert Evaluation("m", "d", people).intervals["right_within1"] == pytest.approx((0.3, 0.7), abs=0.051)
    few = Evaluation("m", "d", people[:4]).to_dict()
    assert few["intervals"] == {}
    assert "Too few subjects" in few["interval_note"]


def test_the_command_leads_with_what_analyze_reports_and_takes_decoding_overrides(cli, run, data):
    printed = cli("evaluate", run.folder, "--data", data).out
    assert printed.startswith("End to end")
    assert "true start and end" in printed
    (scores,) = cli("evaluate", run.folder, "decoding.min_set_s=60", "--data", data, "--json").json
    assert (scores["set_f1"], scores["within1"]) == (0, 1)
    assert cli("evaluate", run.folder, "training.epochs=1", "--data", data).status == 2


def test_an_overlap_just_under_half_is_a_miss(own_data):
    assert scored(own_data, ["a,0,10,5"], [reported("a", 0, 4.9)]).scores["set_f1"] == 0


@pytest.mark.parametrize(("unlabelled", "set_f1"), [("rest", 2 / 3), ("ignore", 1)])
def test_a_set_where_the_truth_is_unknown_is_not_false(own_data, unlabelled, set_f1):
    sets = [reported("a", 0, 10), reported("a", 20, 24), reported("a", 40, 50)]
    assert scored(own_data, ["a,0,10,5", "a,20,24,1"], sets, unlabelled).scores["set_f1"] == pytest.approx(set_f1)


def test_count_scores_and_krutz_deviations():
    sets = [
        TrueSet("a", 0, 10, 10, 12),
        TrueSet("a", 0, 20, 20, 19),
        TrueSet("b", 0, 10, 5, 5),
        TrueSet("b", 0, 99),
    ]
    assert metrics.count_scores(sets) == pytest.approx(
        {"within1": 2 / 3, "exact": 1 / 3, "mae": 1, "deviation": 3 / 35}
    )
    assert [metrics.set_deviation(each) for each in sets] == pytest.approx([0.2, -0.05, 0, None])
    assert metrics.weighted_deviation(sets) == pytest.approx((0.1 * 30 + 0 * 10) / 40)


def test_a_run_its_checkpoint_and_its_file_score_alike(run, data):
    models = (run, run.folder / "checkpoints/best.ckpt", run.folder / "model.onnx")
    results = [imunet.evaluate(model, data) for model in models]
    assert all(each.subjects == ["p0"] and not each.warnings for each in results)
    assert results[0].scores == results[1].scores == results[2].scores


def test_seen_subjects_are_scored_only_on_request_and_flagged(run, data):
    evaluation = imunet.evaluate(run, data, subjects="p0, P3")
    assert evaluation.seen_subjects == ["p3"]
    assert "trained or validated on p3" in evaluation.warnings[0]
    with pytest.raises(ImunetError, match="all its subjects"):
        imunet.evaluate(run, Dataset(data).subset(["p1", "p3"]))


def test_labels_the_model_lacks_count_as_missed(run, own_data):
    path = own_data / "annotations.csv"
    path.write_text(path.read_text().replace("raise", "press").replace("curl", "Curl"))
    evaluation = imunet.evaluate(run, own_data)
    assert "does not know press," in evaluation.warnings[0]
    assert (evaluation.per_class["press"]["set_f1"], evaluation.per_class["Curl"]["set_f1"]) == (0, 1)


def test_a_warning_is_logged_once_in_each_evaluation(run, data, caplog):
    model = imunet.load_model(run)
    classifier = model.classifier.model_copy(update={"usual_mounting": "left,+x"})
    model = with_info(model, model.info.model_copy(update={"classifier": classifier}))
    for times in (1, 2):
        imunet.evaluate(model, data, subjects="p0,p1")
        assert caplog.text.count("is taken to be worn") == times


def test_the_calibration_error_weighs_each_tenth_of_confidence_by_its_sets():
    def named(confidence, label="curl"):
        return imunet.ExerciseSet(label, 0, 9, confidence)

    right = tuple(TrueSet("curl", 0, 9, found=named(each)) for each in (0.95, 0.95, 0.95, 0.55))
    outcome = Outcome("day", "p", 9, right, false_sets=(named(0.95), named(0.2, "other")))
    error = imunet.Evaluation("", "", [outcome]).scores["calibration_error"]
    assert error == pytest.approx((4 * (0.95 - 0.75) + (1 - 0.55)) / 5)

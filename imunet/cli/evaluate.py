from pathlib import Path
from typing import TYPE_CHECKING

from imunet.cli.inputs import Json, Reading, given
from imunet.cli.output import GIVEN_BOUNDARIES, print_json, print_scores, print_table
from imunet.report.terms import number

if TYPE_CHECKING:
    from imunet.evaluation.result import Evaluation

HEADLINE = {
    "right_within1": "sets found, named and counted to within one",
    "right_exact": "sets found, named and counted exactly",
    "set_f1": "F1 of sets found and named",
    "macro_f1": "mean F1 of the classes, over time",
    "accuracy": "share of the time named right",
}


def evaluate(
    model: str,
    /,
    *overrides: str,
    data: Path,
    subjects: str | None = None,
    method: str = "learned",
    report: Path | None = None,
    mounting: str | None = None,
    lost_imus: bool = False,
    json: Json = False,
    reading: Reading = None,
) -> None:
    """Score a model on people it has not seen.

    Example: imunet evaluate runs/first --data my-data --report scores.html

    Args:
        model: A run folder, a checkpoint, an .onnx file or a shipped model's name.
        overrides: Changes to how sets are found and named, each as decoding.key=value.
        data: A data-set folder.
        subjects: Whom to score, as A,B; by default all whom the model did not train or validate on.
        method: The counting method; `imunet count --help` lists them.
        report: An HTML file to write, with the confusion matrix and timelines.
        mounting: How the sensor was worn, as WRIST,AXIS[,inside] such as left,+x, in place of what the data set says.
        lost_imus: Also score it without each of its IMUs in turn.
    """
    import imunet
    from imunet.files import refuse_overwriting

    refuse_overwriting(report, model)
    loaded, dataset = imunet.load_model(model), imunet.Dataset(data, **given(reading))
    evaluation = imunet.evaluate(
        loaded,
        dataset,
        subjects=subjects,
        method=method,
        report=report,
        mounting=mounting,
        lost_imus=lost_imus,
        overrides=overrides,
    )
    if json:
        print_json(evaluation.to_dict())
        return
    _print_headline(evaluation)
    print_scores("class", evaluation.per_class)
    print()
    overall = "all (with seen)" if evaluation.seen_subjects else "all (held out)"
    print_scores("subject", evaluation.per_subject | {overall: evaluation.scores})
    if evaluation.without_imu:
        print()
        print_scores("lost IMU", {"none": evaluation.scores, **evaluation.without_imu})
    if (error := evaluation.scores["calibration_error"]) is not None:
        print(
            f"\ncalibration_error: a name's confidence is {number(error)} from its chance of being right, on average."
        )
    if evaluation.scores["within1"] is not None:
        print(f"\n{GIVEN_BOUNDARIES}")


def _print_headline(evaluation: "Evaluation") -> None:
    rows = [
        [f"{key}: {meaning}", number(score), "–".join(map(number, evaluation.intervals.get(key, [None])))]
        for key, meaning in HEADLINE.items()
        if (score := evaluation.scores[key]) is not None
    ]
    if rows:
        print_table(["End to end, as analyze reports it", "score", "95% interval"], rows)
        print(f"{evaluation.interval_note}\n")

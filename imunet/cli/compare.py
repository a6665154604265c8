import re
from pathlib import Path
from typing import TYPE_CHECKING

from imunet.cli.inputs import Json, Reading, given
from imunet.cli.output import GIVEN_BOUNDARIES, print_json, print_scores, print_table
from imunet.console import log
from imunet.errors import ImunetError
from imunet.report.terms import clock, number

if TYPE_CHECKING:
    from imunet.evaluation.comparison import Comparison
    from imunet.workflows.cross_dataset import LeftOut

LEFT_OUT_SCORES = ("found", "found_within1", "named_right", "named_within1", "named_wrong", "false_per_h")


def compare(
    *configs: str,
    data: list[Path],
    folds: int | None = None,
    leave_one_out: bool = False,
    leave_one_dataset_out: bool = False,
    leave_out: list[str] | None = None,
    finder: str | None = None,
    out: Path | None = None,
    json: Json = False,
    reading: Reading = None,
) -> None:
    """Cross-validate several configs on the same subjects, or on data sets that they never saw.

    Run it again to go on after an interruption.

    Example: imunet compare tcn svm svm:data.positions=wrist --data my-data training.epochs=10

    Args:
        configs: Files or shipped names, each perhaps with :key=value. A bare key=value changes them all.
        data: A data-set folder. To leave data sets out, repeat it, or give a folder that holds those of the config.
        folds: How many groups of subjects to test in turn; 5 by default.
        leave_one_out: Test each subject in turn.
        leave_one_dataset_out: Test each whole data set in turn, to see how a model carries over to another watch.
        leave_out: The same, for only this data set, or these with commas between. It may be repeated.
        finder: A config for the finder, perhaps with :key=value, which is then trained for each left-out data set.
        out: The folder for the runs and the report; by default runs/compare-DATA.
    """
    from imunet.workflows.extras import require_training

    require_training("Comparing")
    from imunet.datasets.dataset import Dataset
    from imunet.workflows.compare import compare as cross_validate
    from imunet.workflows.cross_dataset import leave_datasets_out

    overrides = [text for text in configs if re.match(r"[\w.]+=", text)]
    names = [text for text in dict.fromkeys(configs) if text not in overrides]
    if not names or (folds is not None and (folds < 2 or leave_one_out)):
        raise ImunetError("Name at least one config, and at most one of --folds (2 or more) and --leave-one-out.")
    out = out or Path("runs") / f"compare-{data[0].resolve().name}"
    if leave_one_dataset_out or leave_out:
        if folds or leave_one_out:
            raise ImunetError("--folds and --leave-one-out divide subjects. Leave them away to test whole data sets.")
        groups = [[name.strip() for name in group.split(",")] for group in leave_out or ()]
        _print_left_out(leave_datasets_out(names, data, out, groups, finder, overrides, **given(reading)), json)
        return
    if len(data) > 1 or finder:
        raise ImunetError("Several --data, and --finder, go with --leave-one-dataset-out. Add it, or give one --data.")
    dataset = Dataset(data[0], **given(reading))
    folds = max(2, len(dataset.subjects)) if leave_one_out else folds
    entries = cross_validate(names, dataset, out, folds=folds, overrides=overrides)
    if json:
        for entry in entries:
            print_json(entry.to_dict())
    else:
        _print_comparison(entries)
    log.info("Wrote %s.", out / "report.html")


def _print_comparison(entries: "Comparison") -> None:
    from imunet.evaluation.comparison import count_table

    rows = (
        [
            each.config,
            number(each.evaluation.scores["macro_f1"]),
            "–".join(map(number, each.macro_f1_interval or [None])),
            "best" if each.p_value is None else number(each.p_value),
            number(each.evaluation.scores["set_f1"]),
            f"{each.cost.size_bytes / 1000:.0f} kB",
            clock(each.cost.training_s),
            f"{each.cost.latency_ms:.1f} ms",
        ]
        for each in entries
    )
    print_table(["config", "macro_f1", "95% interval", "p", "set_f1", "size", "training", "per minute"], rows)
    if counts := count_table(entries):
        print()
        print_scores("counting", counts)
        print(GIVEN_BOUNDARIES)
    for each in entries:
        print(f"\n{each.config}, by subject:")
        print_scores("subject", each.evaluation.per_subject)


def _print_left_out(results: list["LeftOut"], json: bool) -> None:
    if json:
        for result in results:
            print_json(result.to_dict())
        return
    rows = (
        [each.config, each.dataset, str(each.scores["n_sets"]), *(number(each.scores[key]) for key in LEFT_OUT_SCORES)]
        for each in results
    )
    print_table(["config", "left out", "sets", *LEFT_OUT_SCORES], rows)
    for each in results:
        print(f"\n{each.config} on {each.dataset}, by subject:")
        own = ([name, *(number(scores[key]) for key in LEFT_OUT_SCORES)] for name, scores in each.per_subject.items())
        print_table(["subject", *LEFT_OUT_SCORES], own)

import re
from pathlib import Path

from imunet.cli.inputs import Json, Reading, given
from imunet.cli.output import print_json, print_table
from imunet.console import log
from imunet.errors import ImunetError
from imunet.report.terms import clock, number


def compare(
    *configs: str,
    data: Path,
    folds: int | None = None,
    leave_one_out: bool = False,
    out: Path | None = None,
    json: Json = False,
    reading: Reading = None,
) -> None:
    """Cross-validate several configs on the same subjects.

    Run it again to go on after an interruption.

    Example: imunet compare tcn svm svm:data.positions=wrist --data my-data training.epochs=10

    Args:
        configs: Files or shipped names, each perhaps with :key=value. A bare key=value changes them all.
        data: A data-set folder.
        folds: How many groups of subjects to test in turn; 5 by default.
        leave_one_out: Test each subject in turn.
        out: The folder for the runs and the report; by default runs/compare-DATA.
    """
    from imunet.datasets.dataset import Dataset
    from imunet.workflows.compare import compare as cross_validate

    overrides = [text for text in configs if re.match(r"[\w.]+=", text)]
    names = [text for text in dict.fromkeys(configs) if text not in overrides]
    if not names or (folds is not None and (folds < 2 or leave_one_out)):
        raise ImunetError("Name at least one config, and at most one of --folds (2 or more) and --leave-one-out.")
    dataset = Dataset(data, **given(reading))
    out = out or Path("runs") / f"compare-{data.resolve().name}"
    entries = cross_validate(names, dataset, out, len(dataset.subjects) if leave_one_out else folds, overrides)
    if json:
        for entry in entries:
            print_json(entry.to_dict())
    else:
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
    log.info("Wrote %s.", out / "report.html")

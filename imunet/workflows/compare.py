"""Cross-validating several configs on the same subject folds."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from imunet.console import log
from imunet.datasets.dataset import Dataset, as_dataset
from imunet.errors import ImunetError
from imunet.evaluation.comparison import Comparison, Fold, rank
from imunet.evaluation.once import each_warning_once
from imunet.files import PathLike, write_json
from imunet.training.config import Config, Overrides
from imunet.training.run import Run
from imunet.workflows.extras import require_training

if TYPE_CHECKING:
    from imunet.models.frames.module import ExerciseModule
    from imunet.models.frames.recogniser import MakeBackbone

    Compared = Config | PathLike | MakeBackbone | type[ExerciseModule]

# What a backbone or a module is trained with.
BACKBONE_CONFIG = "tcn"


@each_warning_once()
def compare(
    configs: "Sequence[Compared] | Mapping[str, Compared]",
    data: Dataset | PathLike,
    out: PathLike | None = None,
    *,
    folds: int | None = None,
    overrides: Overrides = (),
) -> Comparison:
    """Train and score each config on the same folds of subjects.

    A fold that `out` already holds, with the same settings and data, is not run again.

    Args:
        configs: YAML files and shipped names, which may carry overrides, as in `svm:data.positions=wrist`; and
            backbones' functions and subclasses of `ExerciseModule`, which are trained as `tcn` is.
            A dict gives each a name.
        data: A data set, or its folder.
        out: The folder for the runs and the report; by default `runs/compare-<data set>`.
        folds: How many groups of subjects to test in turn; 5 by default.
        overrides: Changes to every config, as for `train`.
    """
    require_training("Comparing")
    from imunet.report.comparison_page import write_comparison_page
    from imunet.workflows.folds import folder_name, load_compared, own_code, per_fold, run_fold, tested_subjects

    if folds is not None and folds < 2:
        raise ImunetError(f"folds: is {folds}, which leaves nobody to train on. Give 2 or more.")
    named = _named(configs)
    loaded = {name: load_compared(BACKBONE_CONFIG if callable(it) else it, overrides) for name, it in named.items()}
    dataset = as_dataset(data)
    folder = Path(out or Path("runs") / f"compare-{dataset.folder.resolve().name}")
    if Run(folder).sources.exists():
        raise ImunetError(f"{folder}: holds a run, whose report would be lost. Choose a new --out.")
    plans = {name: per_fold(config, dataset, folds) for name, config in loaded.items()}
    tested = [[tested_subjects(config, dataset) for config in own] for own in plans.values()]
    if any(each != tested[0] for each in tested) or not all(tested[0]):
        raise ImunetError(
            "The configs do not hold out the same subjects. Give `split` and `datasets` settings for all, not for one."
        )
    finished: dict[str, list[Fold]] = {name: [] for name in plans}
    for name, own in plans.items():
        code = own_code(named[name])
        for number, config in enumerate(own):
            log.info("%s: fold %d of %d", name, number + 1, len(own))
            finished[name].append(run_fold(config, dataset, folder / folder_name(name), number, code))
    entries = rank(finished, dataset.name)
    write_json(folder / "comparison.json", {"format_version": 1, "configs": [each.to_dict() for each in entries]})
    write_comparison_page(folder / "report.html", entries)
    return entries


def _named(configs: "Sequence[Compared] | Mapping[str, Compared]") -> "dict[str, Compared]":
    if isinstance(configs, str) or not configs:
        raise ImunetError('configs: needs a list of what to compare, such as ["tcn", "svm"].')
    if isinstance(configs, Mapping):
        return {str(name): each for name, each in configs.items()}
    named = {_name_of(each): each for each in configs}
    if len(named) < len(configs):
        raise ImunetError('configs: two of them have one name. Name them in a dict: {"small": ..., "large": ...}.')
    return named


def _name_of(compared: "Compared") -> str:
    if isinstance(compared, Config):
        return compared.model.kind
    return getattr(compared, "__name__", "backbone").strip("<>") if callable(compared) else str(compared)

"""From a config and a data set to a finished run folder."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from imunet.console import log
from imunet.datasets.dataset import Dataset, as_dataset
from imunet.datasets.splits import Split
from imunet.errors import ImunetError, listing
from imunet.evaluation.result import Evaluation
from imunet.files import PathLike, write_json
from imunet.networks.settings import BaselineSettings, CounterSettings
from imunet.training.config import Config, Overrides, load_config
from imunet.training.run import Run
from imunet.training.task import define_task, split_each
from imunet.workflows.evaluate import evaluate
from imunet.workflows.extras import require_training
from imunet.workflows.fit import fit, is_first_process
from imunet.workflows.models import find_checkpoint

Data = Dataset | PathLike

FEW_SUBJECTS = 5


@dataclass(frozen=True)
class TrainedRun:
    """A finished run. It can be passed wherever a run folder can.

    Attributes:
        evaluations: The scores on the test subjects of each data set that has any.
    """

    folder: Path
    evaluations: tuple[Evaluation, ...]

    def __fspath__(self) -> str:
        return str(self.folder)


def train(
    config: Config | PathLike,
    data: Data | Sequence[Data],
    out: PathLike | None = None,
    *,
    overrides: Overrides = (),
    resume: bool = False,
    overwrite: bool = False,
    init: PathLike | None = None,
) -> TrainedRun:
    """Train a model, export it to `out/model.onnx`, and score it on the held-out subjects.

    Args:
        config: A YAML file, or the name of a shipped config such as `tcn`, `lstm`, `svm` or `counter`.
        data: A data-set folder. The counting head takes several.
        out: The run folder; by default `runs/<config>-<data set>`.
        overrides: Changes to the config: `["training.epochs=5"]` or `{"training.epochs": 5}`.
        resume: Go on from the last checkpoint in `out`.
        overwrite: Replace the run in `out`.
        init: A run or checkpoint to fine-tune. Its `model` and `data` settings replace the config's.
    """
    require_training("Training")
    settings = load_config(config, overrides)
    datasets = [as_dataset(each) for each in ([data] if isinstance(data, Dataset | str | os.PathLike) else data)]
    name = settings.model.kind if isinstance(config, Config) else Path(config).stem
    run = Run(Path(out or Path("runs") / f"{name}-{datasets[0].folder.resolve().name}"))
    start = None if init is None else find_checkpoint(Path(init))
    if start is not None and not isinstance(settings.model, BaselineSettings):
        from imunet.training.fitting import inherit

        settings = inherit(settings, start)
    if not isinstance(settings.model, CounterSettings):
        if len(datasets) != 1:
            raise ImunetError("Only the counting head trains on several data sets. Give one --data.")
        define_task(settings, datasets[0])
    splits = split_each(settings, datasets)
    if is_first_process():
        run.claim(settings, datasets, resume, overwrite)
        for dataset, split in zip(datasets, splits, strict=True):
            _announce(dataset, split, settings)
    model = fit(settings, datasets, run, resume, start)
    if model is None:
        return TrainedRun(run.folder, ())
    evaluations = [
        evaluate(model, dataset, subjects=split.test)
        for dataset, split in zip(datasets, splits, strict=True)
        if split.test and (model.info.classifier or dataset.subset(split.test).annotations["reps"].notna().any())
    ]
    _write_results(run, settings, evaluations)
    return TrainedRun(run.folder, tuple(evaluations))


def _announce(dataset: Dataset, split: Split, config: Config) -> None:
    groups = (listing(group) for group in (split.train, split.validation, split.test))
    log.info("%s: training on %s; validating on %s; holding out %s.", dataset.name, *groups)
    # A baseline learns from the validation subjects anyway.
    if split.validation and len(split.train) < FEW_SUBJECTS and not isinstance(config.model, BaselineSettings):
        log.info("With so few people, split.validation_share=0 usually gives a better model: it trains on more.")


def _write_results(run: Run, config: Config, evaluations: Sequence[Evaluation]) -> None:
    from imunet.report.evaluation_page import write_evaluation_page

    write_json(run.evaluation, {"format_version": 1, "evaluations": [each.to_dict() for each in evaluations]})
    curves = pd.read_csv(run.curves) if run.curves.exists() else None
    write_evaluation_page(
        run.report, f"Training run {run.folder.resolve().name}", evaluations, curves, config.to_yaml()
    )

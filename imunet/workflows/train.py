"""From a config and a data set to a finished run folder."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from imunet.console import log
from imunet.datasets.sources import Data, open_sources
from imunet.errors import listing
from imunet.evaluation.result import Evaluation
from imunet.files import PathLike, write_json
from imunet.results import REST
from imunet.training.config import Config, Overrides, load_config
from imunet.training.run import Run
from imunet.training.task import parts
from imunet.workflows.evaluate import evaluate
from imunet.workflows.extras import require_training
from imunet.workflows.fit import fit, is_first_process, plan
from imunet.workflows.models import find_checkpoint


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
        data: One or more data-set folders, or a folder that holds those that the config lists.
        out: The run folder; by default `runs/<config>-<data set>`.
        overrides: Changes to the config: `["training.epochs=5"]` or `{"training.epochs": 5}`.
        resume: Go on from the last checkpoint in `out`.
        overwrite: Replace the run in `out`.
        init: A run, a checkpoint or `gym-wrist`, to fine-tune. Its `model` and `data` settings replace the config's.
    """
    require_training("Training")
    settings = load_config(config, overrides)
    datasets = open_sources(data, settings.datasets)
    name = settings.model.kind if isinstance(config, Config) else Path(config).stem
    run = Run(Path(out or Path("runs") / f"{name}-{datasets[0].folder.resolve().name}"))
    job = plan(settings, datasets, None if init is None else find_checkpoint(Path(init)))
    if is_first_process():
        run.claim(job.config, datasets, resume, overwrite)
        for folder, split in {each.folder: own for each, own in zip(datasets, job.splits, strict=True)}.items():
            groups = (listing(group) for group in (split.train, split.validation, split.test))
            log.info("%s: training on %s; validating on %s; holding out %s.", folder.resolve().name, *groups)
    model = fit(job, run, resume)
    if model is None:
        return TrainedRun(run.folder, ())
    evaluations = [
        evaluate(model, held_out, subjects=held_out.subjects)
        for held_out in parts(datasets, job.splits, "test")
        if model.info.classifier
        or held_out.annotations.loc[held_out.annotations["label"] != REST, "reps"].notna().any()
    ]
    _write_results(run, job.config, evaluations)
    return TrainedRun(run.folder, tuple(evaluations))


def _write_results(run: Run, config: Config, evaluations: Sequence[Evaluation]) -> None:
    from imunet.report.evaluation_page import write_evaluation_page

    write_json(run.evaluation, {"format_version": 1, "evaluations": [each.to_dict() for each in evaluations]})
    curves = pd.read_csv(run.curves) if run.curves.exists() else None
    write_evaluation_page(
        run.report, f"Training run {run.folder.resolve().name}", evaluations, curves, config.to_yaml()
    )

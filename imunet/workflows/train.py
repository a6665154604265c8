"""From a config and a data set to a finished run folder."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from imunet.console import log
from imunet.datasets.sources import Data, open_sources
from imunet.errors import ImunetError, listing
from imunet.evaluation.result import Evaluation
from imunet.files import PathLike, write_json
from imunet.results import REST
from imunet.training.config import Config, Overrides, load_config, with_validation
from imunet.training.own_code import OwnCode
from imunet.training.run import Run
from imunet.workflows.evaluate import evaluate
from imunet.workflows.extras import require_training
from imunet.workflows.models import find_checkpoint

if TYPE_CHECKING:
    from imunet.models.frames.module import ExerciseModule
    from imunet.models.frames.recogniser import MakeBackbone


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
    backbone: "MakeBackbone | None" = None,
    module: "type[ExerciseModule] | None" = None,
    callbacks: Sequence[Any] = (),
    logger: Any = None,
) -> TrainedRun:
    """Train a model, export it to `out/model.onnx`, and score it on the held-out subjects.

    Args:
        config: A YAML file, or the name of a shipped config such as `tcn`, `lstm`, `svm` or `counter`.
        data: One or more data sets or their folders, or a folder that holds those that the config lists.
        out: The run folder; by default `runs/<config>-<data set>`.
        overrides: Changes to the config: `["training.epochs=5"]` or `{"training.epochs": 5}`.
        resume: Go on from the last checkpoint in `out`.
        overwrite: Replace the run in `out`.
        init: A run, a checkpoint or `gym-wrist`, to fine-tune. Its `model` and `data` settings replace the config's.
        backbone: A network of your own, in place of the config's. `backbone(n_in)` returns an `nn.Module` from
            `[batch, n_in, time]` to `[batch, feature, frame]`.
        module: A subclass of `ExerciseModule` to train, such as one with a `loss` of your own.
        callbacks: Lightning callbacks, which run beside imunet's own.
        logger: A Lightning logger, or several.
    """
    require_training("Training")
    from imunet.training.task import parts
    from imunet.training.trainer import TrainerHooks
    from imunet.workflows.fit import fit, is_first_process, plan

    settings = load_config(config, overrides)
    callbacks = callbacks if isinstance(callbacks, Sequence) else [callbacks]
    if not settings.model.is_network and (callbacks or logger):
        raise ImunetError("A baseline has no Lightning Trainer. Leave out `callbacks` and `logger`.")
    if any(str(getattr(each, "monitor", "")).startswith("val_") for each in callbacks):
        settings = with_validation(settings)
    datasets = open_sources(data, settings.datasets)
    name = "custom" if backbone else settings.model.kind if isinstance(config, Config) else Path(config).stem
    run = Run(Path(out or Path("runs") / f"{name}-{datasets[0].folder.resolve().name}"))
    job = plan(settings, datasets, None if init is None else find_checkpoint(Path(init)), OwnCode(backbone, module))
    if is_first_process():
        run.claim(job, resume, overwrite)
        for folder, split in {each.folder: own for each, own in zip(datasets, job.task.splits, strict=True)}.items():
            groups = (listing(group) for group in (split.train, split.validation, split.test))
            log.info("%s: training on %s; validating on %s; holding out %s.", folder.resolve().name, *groups)
    model = fit(job, run, resume, TrainerHooks(callbacks, logger))
    if model is None:
        return TrainedRun(run.folder, ())
    evaluations = [
        evaluate(model, held_out, subjects=held_out.subjects)
        for held_out in parts(datasets, job.task.splits, "test")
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

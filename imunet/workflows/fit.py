"""From a config to a run's `model.onnx`, for a network and a baseline alike."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from imunet.datasets.dataset import Dataset
from imunet.errors import ImunetError
from imunet.exporting.bundling import with_head
from imunet.files import write_bytes, write_text
from imunet.models.baseline.settings import BaselineSettings
from imunet.models.fitting import fit_network
from imunet.models.frames.custom import with_custom_model, with_digest
from imunet.models.loading import NO_CODE, export_checkpoint, load_module
from imunet.runtime.metadata import Task
from imunet.runtime.model import Model
from imunet.training.adapting import adapt
from imunet.training.checkpoints import store_graph
from imunet.training.config import Config
from imunet.training.run import Run
from imunet.training.task import CountingTask, Job, OwnCode, define_task, parts, split_each
from imunet.training.trainer import TrainerHooks
from imunet.workflows.models import load_model, shipped_head, with_its_head


def plan(config: Config, datasets: Sequence[Dataset], init: Path | None = None, own: OwnCode = NO_CODE) -> Job:
    """Settle what is learned from whom, which finds most faults before anything is written."""
    config, before = (config, None) if init is None else _inherited(config, init, own)
    if own.backbone is not None:
        config = with_custom_model(config)
    if not config.model.recognises:
        splits = tuple(split_each(config, datasets))
        earlier = (*before.splits, *before.earlier_splits) if before else ()
        return Job(config, datasets, CountingTask(splits=splits, earlier_splits=earlier), init)
    if not config.model.is_network and len(datasets) > 1:
        raise ImunetError("A baseline trains on one data set. Give one --data, or choose a network.")
    task = define_task(config, datasets, before)
    config = adapt(config, task, parts(datasets, task.splits, "train"))
    if config.model.kind == "custom":
        config = with_digest(config, task, own.backbone)
    return Job(config, datasets, task, init, own)


def _inherited(config: Config, init: Path, own: OwnCode) -> tuple[Config, Any]:
    """The config with the network and the inputs of the checkpoint to be fine-tuned, and that one's task."""
    if not config.model.is_network:
        raise ImunetError("--init: only a network can be fine-tuned. Train the baseline afresh.")
    trained = load_module(init, own)
    if own.backbone is not None and trained.config.model.kind != "custom":
        raise ImunetError(f"{init}: is not of a backbone of your own. Give either `init` or `backbone`.")
    return config.model_copy(update={"model": trained.config.model, "data": trained.config.data}), trained.task


def fit(job: Job, run: Run, resume: bool, hooks: TrainerHooks | None = None) -> Model | None:
    """Train and write the run's model. Of several processes, only the first gets it back."""
    if resume and run.model.exists() and run.latest_checkpoint is None:
        return load_model(run.model) if is_first_process() else None
    if not job.config.model.is_network:
        model = _fit_baseline(job, run)
    else:
        try:
            fit_network(job, run, resume, hooks or TrainerHooks())
        except KeyboardInterrupt:
            raise KeyboardInterrupt(f"The checkpoints in {run.folder} are kept; go on with --resume.") from None
        if not is_first_process():
            return None
        network = export_checkpoint(run.best_checkpoint, job.own)
        if job.own != NO_CODE:
            store_graph(run.best_checkpoint, network.content)
        model = with_its_head(network)
    write_bytes(run.model, model.content)
    return load_model(run.model)


def is_first_process() -> bool:
    """Lightning and torchrun start the whole command once per device."""
    return all(os.environ.get(name, "0") == "0" for name in ("RANK", "LOCAL_RANK", "NODE_RANK", "SLURM_PROCID"))


def _fit_baseline(job: Job, run: Run) -> Model:
    # skl2onnx leans on scikit-learn's internals. A pair that does not fit must not keep networks from training.
    try:
        from imunet.models.baseline.export import export_baseline
    except (ImportError, AttributeError) as error:
        raise ImunetError(
            f"A baseline needs skl2onnx, which cannot be imported ({error}). "
            'Install versions that fit, from the imunet checkout: pip install ".[train]"'
        ) from error
    from imunet.models.baseline.fitting import fit_baseline

    config, task, (dataset,) = job.config, job.task, job.datasets
    settings = config.model
    assert isinstance(settings, BaselineSettings)
    assert isinstance(task, Task)
    baseline = fit_baseline(settings, task, dataset, config.seed)
    if baseline.learning_curve is not None:
        write_text(run.curves, baseline.learning_curve.round(4).to_csv(index=False))
    return with_head(export_baseline(baseline, settings, task, config.decoding), shipped_head(task))

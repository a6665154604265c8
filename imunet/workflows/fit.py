"""From a config to a run's `model.onnx`, for a network and a baseline alike."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from imunet.console import log, quiet
from imunet.datasets.dataset import Dataset
from imunet.errors import ImunetError
from imunet.files import write_bytes, write_text
from imunet.models.baseline.settings import BaselineSettings
from imunet.models.exported import export_checkpoint
from imunet.models.fitting import fit_network, load_start
from imunet.models.frames.custom import with_custom_model, with_digest
from imunet.models.kinds import class_of
from imunet.models.loading import make_module
from imunet.runtime.metadata import Task
from imunet.runtime.model import Model
from imunet.training.adapting import adapt
from imunet.training.checkpoints import store
from imunet.training.config import Config
from imunet.training.counters import open_counter
from imunet.training.guard import with_guard
from imunet.training.job import CountingTask, Job
from imunet.training.own_code import NO_CODE, OwnCode
from imunet.training.run import Run
from imunet.training.task import define_task, parts, split_each, with_training_gaps
from imunet.training.trainer import TrainerHooks
from imunet.workflows.models import attach, load_model


def plan(config: Config, datasets: Sequence[Dataset], init: Path | None = None, own: OwnCode = NO_CODE) -> Job:
    """Settle what is learned from whom, which finds most faults before anything is written."""
    if config.training.keep_labels and init is None:
        raise ImunetError("training.keep_labels: keeps the labels of a model that is fine-tuned. Give that as --init.")
    config, before = (config, None) if init is None else _inherited(config, init, own)
    if own.backbone is not None:
        config = with_custom_model(config)
    if own.module is not None and not (config.model.recognises and config.model.is_network):
        raise ImunetError(f"module: trains a network that recognises, and no {config.model.kind}. Give the config tcn.")
    if not config.model.recognises:
        splits = tuple(split_each(config, datasets))
        earlier = (*before.splits, *before.earlier_splits) if before else ()
        return Job(config, datasets, CountingTask(splits=splits, earlier_splits=earlier), init)
    if not config.model.is_network and len(datasets) > 1:
        raise ImunetError("A baseline trains on one data set. Give one --data, or choose a network.")
    task = define_task(config, datasets, before)
    datasets = [with_training_gaps(each, config, task) for each in datasets]
    config = adapt(config, task, parts(datasets, task.splits, "train"))
    if config.model.kind == "custom":
        config = with_digest(config, task, own.backbone)
    if config.model.counts:
        with quiet(log.name):  # Its remarks come when it is made for training.
            class_of(config.model.kind, "data_module")(config, datasets, task)
    if own.module is not None:
        make_module(config, task, own)
    return Job(config, datasets, task, init, own)


def _inherited(config: Config, init: Path, own: OwnCode) -> tuple[Config, Any]:
    """The config with the network and the inputs of the checkpoint to be fine-tuned, and that one's task."""
    if not config.model.is_network:
        raise ImunetError("--init: only a network can be fine-tuned. Train the baseline afresh.")
    trained = load_start(init, own)
    if config.training.keep_labels and trained.examples is None:
        raise ImunetError(
            f"training.keep_labels: {init} holds no training windows to keep its labels by. "
            "Fine-tune the checkpoint of a run, or add exercises with `imunet teach`, which keeps all others."
        )
    if own.backbone is not None and trained.config.model.kind != "custom":
        raise ImunetError(f"{init}: is not of a backbone of your own. Give either `init` or `backbone`.")
    return config.model_copy(update={"model": trained.config.model, "data": trained.config.data}), trained.task


def fit(job: Job, run: Run, resume: bool, hooks: TrainerHooks | None = None) -> Model | None:
    """Train and write the run's model. Of several processes, only the first gets it back."""
    if resume and run.model.exists() and run.latest_checkpoint is None:
        return load_model(run.model) if is_first_process() else None
    if job.config.model.is_network:
        try:
            fit_network(job, run, resume, hooks or TrainerHooks())
        except KeyboardInterrupt:
            raise KeyboardInterrupt(f"The checkpoints in {run.folder} are kept; go on with --resume.") from None
        if not is_first_process():
            return None
        network = export_checkpoint(run.best_checkpoint, job.own).network
        if job.config.model.recognises:
            network = with_guard(network, job.config, job.datasets)
            if guard := network.classifier.guard:
                store(run.best_checkpoint, "guard", guard.model_dump_json().encode())
        if job.own != NO_CODE:
            store(run.best_checkpoint, "graph", network.content)
    else:
        network = _fit_baseline(job, run)
    return attach_to_run(network, open_counter(job.config.counter) if job.config.model.recognises else None, run)


def attach_to_run(network: Model, counter: Model | None, run: Run) -> Model:
    """Write the run's model. Its checkpoints keep the counter too, so that a later release scores them alike."""
    if counter is not None:
        log.info("Attaching the counter `%s`.", counter.source)
        for checkpoint in filter(Path.exists, (run.best_checkpoint, run.last_checkpoint)):
            store(checkpoint, "counter", counter.content)
    write_bytes(run.model, attach(network, counter).content)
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
    return export_baseline(baseline, settings, task, config.decoding)

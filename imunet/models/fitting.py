"""Training a job's network, of whichever kind."""

from dataclasses import replace
from pathlib import Path

from pytorch_lightning.utilities.seed import isolate_rng

from imunet.models.base import BaseModule
from imunet.models.kinds import class_of
from imunet.models.loading import load_module, make_module
from imunet.training.checkpoints import read_checkpoint
from imunet.training.job import Job
from imunet.training.own_code import OwnCode
from imunet.training.run import Run
from imunet.training.trainer import TrainerHooks, run_trainer


def fit_network(job: Job, run: Run, resume: bool, hooks: TrainerHooks) -> None:
    data = class_of(job.config.model.kind, "data_module")(job.config, job.datasets, job.task)
    module = make_module(job.config, job.task, job.own)
    if job.init is not None:
        module.start_from(load_start(job.init, job.own))
    with isolate_rng():
        run_trainer(module, data, run, resume, hooks)


def load_start(init: Path, own: OwnCode) -> BaseModule:
    """The module to be fine-tuned. The user's class need not be the one that it was trained as."""
    about = read_checkpoint(init)["imunet"]
    is_theirs = about.get("needs_class") or about.get("module", "").endswith(f".{own.module_name}")
    return load_module(init, own if is_theirs else replace(own, module=None))

"""Training a job's network, of whichever kind."""

import torch

from imunet.models.kinds import class_of
from imunet.models.loading import load_module, make_module
from imunet.training.run import Run
from imunet.training.task import Job
from imunet.training.trainer import TrainerHooks, run_trainer


def fit_network(job: Job, run: Run, resume: bool, hooks: TrainerHooks) -> None:
    torch.manual_seed(job.config.seed)
    trained = None if job.init is None else load_module(job.init, job.own)
    data = class_of(job.config.model.kind, "data_module")(job.config, job.datasets, job.task)
    module = make_module(job.config, job.task, job.own)
    if trained is not None:
        module.start_from(trained)
    run_trainer(module, data, run, resume, hooks)

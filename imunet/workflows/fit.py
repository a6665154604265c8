"""From a config to a run's `model.onnx`, for a network and a baseline alike."""

import os
from collections.abc import Sequence
from pathlib import Path

from imunet.datasets.dataset import Dataset
from imunet.errors import ImunetError
from imunet.files import write_bytes, write_text
from imunet.networks.settings import BaselineSettings
from imunet.runtime.model import Model
from imunet.runtime.sets import counting_model
from imunet.training.config import Config
from imunet.training.run import EpochHook, Run
from imunet.training.task import define_task
from imunet.workflows.models import load_model, model_from_checkpoint


def fit(
    config: Config,
    datasets: Sequence[Dataset],
    run: Run,
    resume: bool,
    init: Path | None = None,
    on_epoch: EpochHook | None = None,
) -> Model | None:
    """Train and write the run's model. Of several processes, only the first gets it back."""
    if isinstance(config.model, BaselineSettings):
        if init is not None:
            raise ImunetError("--init: only a network can be fine-tuned. Train the baseline afresh.")
        if resume and run.model.exists():
            return load_model(run.model)
        model = _fit_baseline(config, config.model, datasets[0], run)
    else:
        from imunet.training.fitting import fit_network

        try:
            fit_network(config, datasets, run, resume, init, on_epoch)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(f"The checkpoints in {run.folder} are kept; go on with --resume.") from None
        if not is_first_process():
            return None
        model = model_from_checkpoint(run.best_checkpoint)
    write_bytes(run.model, model.content)
    return load_model(run.model)


def is_first_process() -> bool:
    """Lightning and torchrun start the whole command once per device."""
    return all(os.environ.get(name, "0") == "0" for name in ("RANK", "LOCAL_RANK", "NODE_RANK", "SLURM_PROCID"))


def _fit_baseline(config: Config, settings: BaselineSettings, dataset: Dataset, run: Run) -> Model:
    from imunet.baselines.fitting import fit_baseline
    from imunet.exporting.baselines import export_baseline
    from imunet.exporting.bundling import with_counter

    task = define_task(config, dataset)
    baseline = fit_baseline(settings, task, dataset, config.seed)
    if baseline.learning_curve is not None:
        write_text(run.curves, baseline.learning_curve.round(4).to_csv(index=False))
    return with_counter(export_baseline(baseline, settings, task, config.decoding), counting_model(None))

"""One fold of a comparison: its config, its run and what that cost."""

import re
import time
from dataclasses import asdict
from itertools import count
from pathlib import Path

from pydantic import TypeAdapter

from imunet.console import log
from imunet.datasets.dataset import Dataset
from imunet.datasets.sources import open_sources
from imunet.errors import ImunetError
from imunet.evaluation.comparison import Cost, Fold
from imunet.files import PathLike, read_bytes, write_json
from imunet.models.frames.module import ExerciseModule
from imunet.runtime.model import Model
from imunet.training.config import Config, Overrides, load_config
from imunet.training.job import Job
from imunet.training.own_code import OwnCode
from imunet.training.run import Run
from imunet.training.task import parts, split_each
from imunet.workflows.evaluate import evaluate
from imunet.workflows.fit import fit, plan


def folder_name(name: str) -> str:
    return re.sub(r"[^\w.=,-]+", "_", name).strip("._")


def split_overrides(name: str) -> tuple[str, list[str]]:
    source, *own = re.split(r":(?=[\w.]+=)", name)
    return source, own


def load_compared(compared: Config | PathLike, shared: Overrides) -> Config:
    source, own = split_overrides(compared) if isinstance(compared, str) else (compared, [])
    config = load_config(source, shared, own)
    if not config.model.recognises or config.training.devices * config.training.nodes > 1:
        raise ImunetError(f"{source}: compare takes recognising models, on one device. Train and evaluate it alone.")
    return config


def own_code(compared: object) -> OwnCode:
    if isinstance(compared, type) and issubclass(compared, ExerciseModule):
        return OwnCode(module=compared)
    return OwnCode(backbone=compared if callable(compared) else None)


def per_fold(config: Config, dataset: Dataset, folds: int | None) -> list[Config]:
    if config.split.test is not None:
        return [config]
    n_folds = min(folds or config.split.folds, len(dataset.subjects))
    return [load_config(config, {"split.folds": n_folds, "split.fold": fold}) for fold in range(max(2, n_folds))]


def tested_subjects(config: Config, dataset: Dataset) -> tuple[str, ...]:
    return split_each(config, open_sources(dataset, config.datasets))[0].test


def claim_run(job: Job, folder: Path, inner: str = "") -> Run:
    """The run in `folder/inner`. If that holds other work, which stays, the one in `folder-2/inner`, and so on."""
    runs = (Run(Path(f"{folder}-{number}" if number > 1 else folder, inner)) for number in count(1))
    run = next(each for each in runs if each.mismatch(job) is None)
    if run.folder != folder / inner:
        log.info("%s was run with other settings or data, so this run is in %s.", folder / inner, run.folder)
    run.claim(job, resume=True, overwrite=False)
    return run


def run_fold(config: Config, dataset: Dataset, folder: Path, number: int, own: OwnCode) -> Fold:
    datasets = open_sources(dataset, config.datasets)
    started_s, started_cpu_s = time.perf_counter(), time.process_time()
    job = plan(config, datasets, own=own)
    run = claim_run(job, folder, f"fold-{number}")
    if run.fold.exists():
        return TypeAdapter(Fold).validate_json(read_bytes(run.fold))
    earlier_s, earlier_cpu_s = run.time_spent_s()
    model = fit(job, run, resume=True)
    assert model is not None
    training_s = earlier_s + time.perf_counter() - started_s
    training_cpu_s = earlier_cpu_s + time.process_time() - started_cpu_s
    info = model.classifier
    held_out = parts(datasets, info.splits, "test")
    evaluations = [evaluate(model, each, subjects=each.subjects) for each in held_out]
    fold = Fold(
        tuple(outcome for each in evaluations for outcome in each.outcomes),
        Cost(len(model.content), training_s, training_cpu_s, _latency_ms(model, datasets[0])),
        info.parameters,
        seen_subjects=tuple(subject for each in evaluations for subject in each.seen_subjects),
        warnings=tuple(warning for each in evaluations for warning in each.warnings),
    )
    write_json(run.fold, asdict(fold))
    return fold


def _latency_ms(model: Model, dataset: Dataset) -> float:
    recording = dataset.read(max(dataset.recordings, key=lambda name: dataset.contents[name].duration_s)).cut(0, 600)
    times_s = []
    for _ in range(3):
        started_s = time.perf_counter()
        model.probabilities(recording)
        times_s.append(time.perf_counter() - started_s)
    return 1000 * min(times_s) * 60 / recording.duration_s

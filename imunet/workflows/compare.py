"""Cross-validating several configs on the same subject folds."""

import re
import time
from collections.abc import Sequence
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

from pydantic import TypeAdapter

from imunet.console import log
from imunet.datasets.dataset import Dataset
from imunet.datasets.sources import open_sources
from imunet.errors import ImunetError
from imunet.evaluation.comparison import Cost, Entry, Fold, rank
from imunet.files import read_bytes, write_json
from imunet.networks.settings import HeadSettings
from imunet.runtime.model import Model
from imunet.training.config import Config, load_config
from imunet.training.run import Run
from imunet.training.task import parts, split_each
from imunet.workflows.evaluate import evaluate
from imunet.workflows.extras import require_training
from imunet.workflows.fit import fit, plan


def compare(
    names: Sequence[str], dataset: Dataset, out: Path, folds: int | None = None, overrides: Sequence[str] = ()
) -> list[Entry]:
    """Train and score each config on each fold. Folds that `out` already holds are not run again.

    A name may carry overrides of its own, as in `svm:data.positions=wrist`.
    """
    require_training("Comparing")
    configs = {name: load_compared(name, overrides) for name in names}
    plans = {name: _per_fold(config, dataset, folds) for name, config in configs.items()}
    tested = [[split_each(config, [dataset])[0].test for config in own] for own in plans.values()]
    if any(each != tested[0] for each in tested) or not all(tested[0]):
        raise ImunetError("The configs do not hold out the same subjects. Give `split` settings for all, not for one.")
    runs = {name: out / folder_name(name) for name in names}
    # Loaded now, so that the first config's time does not include it.
    for module in ("training.fitting", "exporting.baselines"):
        import_module(f"imunet.{module}")
    finished: dict[str, list[Fold]] = {name: [] for name in plans}
    for name, own in plans.items():
        for number, config in enumerate(own):
            log.info("%s: fold %d of %d", name, number + 1, len(own))
            finished[name].append(_run_fold(config, dataset, Run(runs[name] / f"fold-{number}")))
    entries = rank(finished, dataset.name)
    from imunet.report.comparison_page import write_comparison_page

    write_json(out / "comparison.json", {"format_version": 1, "configs": [each.to_dict() for each in entries]})
    write_comparison_page(out / "report.html", entries)
    return entries


def folder_name(name: str) -> str:
    return re.sub(r"[^\w.=,-]+", "_", name).strip("._")


def split_overrides(name: str) -> tuple[str, list[str]]:
    source, *own = re.split(r":(?=[\w.]+=)", name)
    return source, own


def load_compared(name: str, shared: Sequence[str]) -> Config:
    source, own = split_overrides(name)
    config = load_config(source, [*shared, *own])
    if isinstance(config.model, HeadSettings) or config.training.devices * config.training.nodes > 1:
        raise ImunetError(f"{name}: compare takes recognising models, on one device. Train and evaluate it by itself.")
    return config


def _per_fold(config: Config, dataset: Dataset, folds: int | None) -> list[Config]:
    if config.split.test is not None:
        return [config]
    count = min(folds or config.split.folds, len(dataset.subjects))
    return [load_config(config, {"split.folds": count, "split.fold": fold}) for fold in range(max(2, count))]


def _run_fold(config: Config, dataset: Dataset, run: Run) -> Fold:
    datasets = open_sources(dataset, config.datasets)
    run.claim(config, datasets, resume=True, overwrite=False)
    stored = run.folder / "fold.json"
    if stored.exists():
        return TypeAdapter(Fold).validate_json(read_bytes(stored))
    earlier_s, earlier_cpu_s = run.time_spent_s()
    started_s, started_cpu_s = time.perf_counter(), time.process_time()
    model = fit(plan(config, datasets), run, resume=True)
    assert model is not None
    training_s = earlier_s + time.perf_counter() - started_s
    training_cpu_s = earlier_cpu_s + time.process_time() - started_cpu_s
    info = model.classifier
    held_out = parts(datasets, info.splits, "test")
    outcomes = [outcome for each in held_out for outcome in evaluate(model, each, subjects=each.subjects).outcomes]
    fold = Fold(
        tuple(outcomes),
        Cost(len(model.content), training_s, training_cpu_s, _latency_ms(model, datasets[0])),
        info.parameters,
    )
    write_json(stored, asdict(fold))
    return fold


def _latency_ms(model: Model, dataset: Dataset) -> float:
    recording = dataset.read(max(dataset.recordings, key=lambda name: dataset.contents[name].duration_s)).cut(0, 600)
    times_s = []
    for _ in range(3):
        started_s = time.perf_counter()
        model.probabilities(recording)
        times_s.append(time.perf_counter() - started_s)
    return 1000 * min(times_s) * 60 / recording.duration_s

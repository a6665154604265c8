"""Leaving whole data sets out in turn, to score how a model carries over to another watch and another gym."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from imunet.console import log
from imunet.datasets.dataset import Dataset
from imunet.datasets.sources import Data, open_sources
from imunet.errors import ImunetError, listing, suggest
from imunet.evaluation.cross_dataset import cross_dataset_scores
from imunet.evaluation.metrics import Scores
from imunet.evaluation.outcomes import judge
from imunet.evaluation.subjects import seen_by_samples, seen_subjects
from imunet.exporting.bundling import parted
from imunet.files import write_json
from imunet.runtime.metadata import Task
from imunet.runtime.model import Model, shipped_model
from imunet.runtime.provenance import SHIPPED_COUNTER, SHIPPED_FINDER
from imunet.runtime.sets import counted_sets
from imunet.training.config import Config, load_config
from imunet.training.job import Job
from imunet.training.run import Run
from imunet.workflows.fit import attach_to_run, fit, plan
from imunet.workflows.folds import claim_run, folder_name, load_compared, split_overrides


@dataclass(frozen=True)
class LeftOut:
    """One config's scores on one data set that was left out. A part of the model knew `seen_subjects` anyway."""

    config: str
    dataset: str
    scores: Scores
    per_subject: dict[str, Scores]
    seen_subjects: Sequence[str] = ()

    def to_dict(self) -> dict[str, Any]:
        people = {"per_subject": self.per_subject, "seen_subjects": self.seen_subjects}
        return {"config": self.config, "left_out": self.dataset, **self.scores, **people}


def leave_datasets_out(
    names: Sequence[str],
    data: Sequence[Data],
    out: Path,
    groups: Sequence[Sequence[str]] = (),
    finder: str | None = None,
    overrides: Sequence[str] = (),
    **options: Any,
) -> list[LeftOut]:
    """Train each config without each group of data sets, by default each one alone, and score it on them.

    The finder is trained again too wherever the shipped one has seen the group, or `finder` names a config for it.
    Runs that `out` already holds are not repeated. `options` are those of `read`.
    """
    configs = {name: load_compared(name, overrides) for name in names}
    source, changes = split_overrides(finder or SHIPPED_FINDER)
    finder_config, results = load_config(source, changes), []
    if finder_config.model.kind != "finder":
        raise ImunetError(f"--finder: {source} is not a finder's config. Give one whose model.kind is finder.")
    opened: dict[Path, Dataset] = {}
    for name, config in configs.items():
        datasets = open_sources(data, config.datasets, opened, **options)
        for group in _checked(groups, datasets):
            log.info("%s: leaving out %s", name, " and ".join(group))
            folder, head = out / folder_name(f"without-{'-'.join(group)}"), None
            if finder or _has_seen(SHIPPED_FINDER, group):
                # The finder has its own list and labels for the public data sets. Any others it takes as they come.
                is_listed = {each.name for each in finder_config.datasets} >= {each.name for each in datasets}
                own = open_sources(data, finder_config.datasets, opened, **options) if is_listed else datasets
                _, head = _trained(plan(finder_config, _without(own, group)), folder / "finder")
            model = _with_unseen_head(_job_without(config, datasets, group), folder / folder_name(name), head, group)
            results += [_scored(name, model, datasets, each) for each in group]
    write_json(out / "carry-over.json", {"format_version": 1, "left_out": [each.to_dict() for each in results]})
    return results


def _checked(groups: Sequence[Sequence[str]], datasets: Sequence[Dataset]) -> Sequence[Sequence[str]]:
    known = list(dict.fromkeys(each.name for each in datasets))
    for name in {name for group in groups for name in group} - set(known):
        raise ImunetError(f"--leave-out: there is no data set '{name}'. {suggest(name, known)}")
    groups = groups or [[name] for name in known]
    if any(set(known) <= set(group) for group in groups):
        raise ImunetError("No data set would be left to train on. Repeat --data, or list `datasets` in the config.")
    return groups


def _has_seen(shipped: str, group: Sequence[str]) -> bool:
    return any(split.dataset in group for split in shipped_model(shipped).head.splits)


def _without(datasets: Sequence[Dataset], group: Sequence[str]) -> list[Dataset]:
    return [each for each in datasets if each.name not in group]


def _job_without(config: Config, datasets: Sequence[Dataset], group: Sequence[str]) -> Job:
    """If the left-out data has no gyroscope, the model learns to do without, as it would have with that data."""
    job = plan(config, _without(datasets, group))
    assert isinstance(job.task, Task)
    if all(any("_gyr_" in name for name in each.channels) for each in datasets):
        return job
    optional = tuple(name for name in job.task.channels if "_gyr_" in name)
    return replace(job, task=job.task.model_copy(update={"optional_channels": optional}))


def _trained(job: Job, folder: Path) -> tuple[Run, Model]:
    run = claim_run(job, folder)
    model = fit(job, run, resume=True)
    assert model is not None
    return run, model


def _with_unseen_head(job: Job, folder: Path, finder: Model | None, group: Sequence[str]) -> Model:
    run, model = _trained(job, folder)
    if any(each.name == SHIPPED_COUNTER for each in model.info.shipped_weights) and _has_seen(SHIPPED_COUNTER, group):
        raise ImunetError(
            f"{run.folder}: would count with the shipped counting head, which has seen {' or '.join(group)}. "
            "Add decoding.find_by=repetition, so that it counts with a finder that has not."
        )
    if finder and model.has_finder:
        model = attach_to_run(parted(model)[0], finder, run)
    return model


def _seen(model: Model, datasets: Sequence[Dataset], name: str) -> list[str]:
    own, borrowed = model.classifier.splits, [*model.classifier.pretrained_splits]
    borrowed += model.head.splits if model.info.counter else ()
    seen: set[str] = set()
    for each in (each for each in datasets if each.name == name):
        seen.update(seen_subjects(own, each), seen_by_samples((*own, *borrowed), each))
        seen.update(seen_subjects((split for split in borrowed if split.dataset), each, by_name_only=True))
    if seen:
        log.warning("%s was left out, but a part of the model has learned from %s.", name, listing(sorted(seen)))
    return sorted(seen)


def _scored(config: str, model: Model, datasets: Sequence[Dataset], name: str) -> LeftOut:
    outcomes, known = [], model.classifier.labels
    for dataset in (each for each in datasets if each.name == name):
        for each in dataset.recordings:
            recording = dataset.read(each)
            outcomes.append(judge(dataset, each, recording, counted_sets(recording, model), None))
    per_subject = {
        subject: cross_dataset_scores([each for each in outcomes if each.subject == subject], known)
        for subject in sorted({each.subject for each in outcomes})
    }
    return LeftOut(config, name, cross_dataset_scores(outcomes, known), per_subject, _seen(model, datasets, name))

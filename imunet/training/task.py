"""Settling, from a config and a data set, what is learned and from whom."""

from collections.abc import Sequence

from imunet.console import log
from imunet.datasets.dataset import Dataset
from imunet.datasets.splits import Split, split_subjects
from imunet.errors import ImunetError, listing, suggest
from imunet.recording import channels_of, positions_of, sensors_of
from imunet.runtime.inputs import own_names
from imunet.runtime.metadata import Task
from imunet.training.config import Config, DataSettings


def split_each(config: Config, datasets: Sequence[Dataset]) -> list[Split]:
    """Split every data set by the same settings. A named subject need be in only one of them."""
    everyone = sorted({subject for dataset in datasets for subject in dataset.subjects})
    for subject in {*(config.split.test or ()), *(config.split.validation or ())} - set(everyone):
        raise ImunetError(f"split: the data has no subject '{subject}'. {suggest(subject, everyone)}")
    return [split_subjects(dataset.subjects, config.split, dataset.description.name) for dataset in datasets]


def define_task(config: Config, dataset: Dataset) -> Task:
    (split,) = split_each(config, [dataset])
    training = dataset.subset(split.train)
    shown = set()
    for name in training.recordings:
        timeline = training.timeline(name)
        lengths_s = [*timeline.starts_s[1:], dataset.contents[name].duration_s] - timeline.starts_s
        shown |= {label for label, length_s in zip(timeline.labels, lengths_s, strict=True) if length_s > 0}
    labels = [label for label in dataset.labels if label in shown]
    if unseen := set(dataset.annotations["label"]) - shown:
        log.warning("No training subject has a set of %s, so the model cannot learn it.", listing(sorted(unseen)))
    if len(labels) < 2:
        raise ImunetError(
            f"{dataset.folder}: the training subjects ({listing(split.train)}) show fewer than two classes "
            f"({listing(labels)}). Label another exercise or some rest; sets of one repetition are left out."
        )
    return Task(
        labels=tuple(labels),
        channels=choose_channels(config.data, dataset),
        rate_hz=config.data.rate_hz,
        has_gravity=all(each.has_gravity for each in dataset.contents.values()),
        split=split,
    )


def fine_tuning_task(task: Task, before: Task) -> Task:
    if list(task.channels) != own_names(task.channels, before.channels) or task.has_gravity != before.has_gravity:
        raise ImunetError(
            f"--init: the checkpoint takes {listing(before.channels)}, but the data gives {listing(task.channels)}. "
            "Fine-tune on the same sensors, or train afresh."
        )
    return task.model_copy(update={"earlier_splits": (*before.earlier_splits, before.split)})


def choose_channels(settings: DataSettings, dataset: Dataset) -> tuple[str, ...]:
    known = positions_of(dataset.channels)
    for position in settings.positions or ():
        if position not in known:
            raise ImunetError(f"data.positions: {dataset.name} has no '{position}'. {suggest(position, known)}")
    present = sensors_of(dataset.channels)
    wanted = [(position, kind) for position in settings.positions or known for kind in settings.sensors]
    chosen = [sensor for sensor in dict.fromkeys(wanted) if sensor in present]
    if not chosen:
        kinds = listing(dict.fromkeys(kind for _, kind in present))
        raise ImunetError(f"data.sensors: {dataset.name} has no {listing(settings.sensors)}. Choose from: {kinds}.")
    return tuple(channel for sensor in chosen for channel in channels_of(*sensor))

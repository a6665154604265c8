"""Settling, from a config and a data set, what is learned and from whom."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace

from imunet.console import log
from imunet.datasets.dataset import Dataset
from imunet.datasets.mountings import commonest_mounting
from imunet.datasets.people import split_datasets
from imunet.datasets.swaps import usual_placement
from imunet.errors import ImunetError, listing, suggest
from imunet.recording import channels_of, positions_of, sensors_of
from imunet.results import REST
from imunet.runtime.inputs import model_gaps, own_names
from imunet.runtime.metadata import Task
from imunet.signals.placement import Placement
from imunet.split import Split
from imunet.text import label_key, same_labels
from imunet.training.config import Config, DataSettings
from imunet.training.find_by import choose_find_by, with_rest_if_needed


def split_each(config: Config, datasets: Sequence[Dataset]) -> list[Split]:
    return split_datasets(datasets, config.split)


def parts(datasets: Sequence[Dataset], splits: Sequence[Split], role: str) -> list[Dataset]:
    """Each data set's `train`, `validation` or `test` subjects, where it has any."""
    pairs = zip(datasets, splits, strict=True)
    chosen = [(dataset, set(getattr(split, role)) & set(dataset.subjects)) for dataset, split in pairs]
    return [dataset.subset(subjects) for dataset, subjects in chosen if subjects]


def with_training_gaps(dataset: Dataset, config: Config, task: Task) -> Dataset:
    """Without labels wherever the model will have too few IMUs to go on."""
    can_lose_imus, part = config.model.is_network and config.augment.sensor_dropout > 0, copy.copy(dataset)
    part.contents = dataset.contents | {
        name: replace(own, gaps=(*own.gaps, *model_gaps(own.lost_imus, positions_of(task.channels), can_lose_imus)))
        for name, own in dataset.contents.items()
        if own.lost_imus
    }
    return part


def define_task(config: Config, datasets: Sequence[Dataset], before: Task | None = None) -> Task:
    """`before` is the task of a model that is to be fine-tuned."""
    splits = split_each(config, datasets)
    training = parts(datasets, splits, "train")
    shown: set[str] = set()
    # The labels of arrays come first, since they keep their spelling.
    for dataset in sorted(training, key=lambda each: not each.has_windows):
        shown |= _new_labels(set(_shown_labels(dataset)), shown, dataset)
    if before is not None and config.training.keep_labels:
        shown |= set(before.labels) - same_labels(before.labels, shown, datasets[0].has_windows).keys()
    has_integer_labels = all(each.has_integer_labels for each in datasets) and all(map(_is_integer, shown))
    labels = sorted(shown, key=int if has_integer_labels else lambda label: (label != REST, label))
    if unseen := {label for each in datasets for label in _new_labels(set(each.annotations["label"]), shown, each)}:
        log.warning("No training subject has a set of %s, so the model cannot learn it.", listing(sorted(unseen)))
    if len(labels) < 2:
        raise ImunetError(
            f"{datasets[0].folder}: the training subjects ({listing(splits[0].train)}) show fewer than two classes "
            f"({listing(labels)}). Label another exercise or some rest; sets of one repetition are left out."
        )
    gravity = {all(each.has_gravity for each in dataset.contents.values()): dataset.name for dataset in datasets}
    if len(gravity) > 1:
        raise ImunetError(
            f"The acceleration in {gravity[True]} includes gravity, and that in {gravity[False]} does not. "
            "Train on one kind."
        )
    own = [_inherited_channels(before, each) if before else choose_channels(config.data, each) for each in datasets]
    channels, optional = _common_channels(own, datasets)
    task = Task(
        labels=tuple(labels),
        channels=channels,
        optional_channels=optional,
        rate_hz=config.data.rate_hz,
        has_gravity=True in gravity,
        split=splits[0],
        more_splits=tuple(splits[1:]),
        earlier_splits=(*before.earlier_splits, *before.splits) if before else (),
        window_rate_hz=next(iter(datasets[0].contents.values())).rate_hz if datasets[0].has_windows else None,
        window_s=_longest_window_s(datasets),
        has_integer_labels=has_integer_labels,
        has_boolean_labels=all(each.has_boolean_labels for each in datasets) and shown == {"False", "True"},
        usual_mounting=config.model.mounting or _usual_mounting(channels, training, before),
        placement=_placement(channels, training, before),
    )
    start = before.pretrained_splits if before else ()
    if config.training.pretrained and not before:
        start = config.model.pretrained_splits(task, datasets)
    find_by = choose_find_by(config, task, datasets, training)
    task = task.model_copy(update={"pretrained_splits": start, "find_by": find_by})
    task = with_rest_if_needed(config, task, training)
    for name in config.training.class_weights:
        label_row(name, task.labels, "training.class_weights")
    return task


def label_row(name: str, labels: Sequence[str], key: str) -> int:
    """The place among the labels of one that the config names under `key`."""
    alike = [row for row, label in enumerate(labels) if label_key(label) == label_key(name)]
    if name not in labels and len(alike) != 1:
        raise ImunetError(f"{key}: the training subjects have no label '{name}'. {suggest(name, labels)}")
    return labels.index(name) if name in labels else alike[0]


def _usual_mounting(channels: Sequence[str], training: Sequence[Dataset], before: Task | None) -> str | None:
    """The mounting in whose axes the model learns. An app that states none is then right for most people."""
    if before is not None and before.usual_mounting is not None:
        return before.usual_mounting
    if (usual := commonest_mounting(training)) is None:
        return None
    position, *others = positions_of(channels)
    if others or not ("wrist" in position or all(len(positions_of(each.channels)) == 1 for each in training)):
        log.info("The stated mountings are not used, as they serve only a model of one wrist sensor.")
        return None
    log.info("Recordings are turned to read as if worn %s. Any that state no mounting are taken to be so.", usual)
    return usual


def _longest_window_s(datasets: Sequence[Dataset]) -> float | None:
    if not all(each.has_windows for each in datasets):
        return None
    return max(each.contents[name].duration_s for each in datasets for name in each.recordings)


def _placement(channels: Sequence[str], training: Sequence[Dataset], before: Task | None) -> Placement | None:
    """What was usual before fine-tuning stays so."""
    own, earlier = usual_placement(training, positions_of(channels)), before.placement if before else None
    if own and earlier:
        return Placement(positions=own.positions, means=earlier.means + own.means, scales=earlier.scales + own.scales)
    return own or earlier


def _is_integer(label: str) -> bool:
    return label.removeprefix("-").isdecimal()


def _shown_labels(dataset: Dataset) -> Iterator[str]:
    for name in dataset.recordings:
        timeline = dataset.timeline(name)
        lengths_s = [*timeline.starts_s[1:], dataset.contents[name].duration_s] - timeline.starts_s
        yield from (label for label, length_s in zip(timeline.labels, lengths_s, strict=True) if label and length_s > 0)


def _new_labels(labels: set[str], known: set[str], dataset: Dataset) -> set[str]:
    """The rules know rest by one spelling only, so it never goes by another."""
    return labels - known - (same_labels(labels, known, exactly=dataset.has_windows).keys() - {REST})


def _common_channels(
    own: Sequence[tuple[str, ...]], datasets: Sequence[Dataset]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The model's channels, and those of them that some data set lacks, which only a gyroscope's may be."""
    channels = max(own, key=len)
    optional: set[str] = set()
    for dataset, present in zip(datasets, own, strict=True):
        missing = {name for name, its in zip(channels, own_names(present, channels), strict=True) if its not in present}
        if needed := [name for name in sorted(missing) if "_gyr_" not in name]:
            raise ImunetError(
                f"{dataset.folder}: lacks {listing(needed)}, which another data set has. Choose common positions "
                "with data.positions, or rename them under `datasets` in the config."
            )
        optional |= missing
    return channels, tuple(name for name in channels if name in optional)


def _inherited_channels(before: Task, dataset: Dataset) -> tuple[str, ...]:
    """What the data set calls the channels that the model takes."""
    channels = tuple(own_names(dataset.channels, before.channels))
    if not set(channels) <= set(dataset.channels):
        raise ImunetError(
            f"--init: the model takes {listing(before.channels)}, but {dataset.name} has {listing(dataset.channels)}. "
            "Fine-tune on the same sensors, or train afresh."
        )
    if before.has_gravity != all(each.has_gravity for each in dataset.contents.values()):
        raise ImunetError(
            f"--init: the model takes acceleration {'with' if before.has_gravity else 'without'} gravity, unlike "
            f"that of {dataset.name}. Export the other kind, or train afresh."
        )
    if unused := [f"{position} {kind}" for position, kind in sensors_of(set(dataset.channels) - set(channels))]:
        log.info("The model takes %s, so %s is left unused.", listing(channels), listing(sorted(unused)))
    return channels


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

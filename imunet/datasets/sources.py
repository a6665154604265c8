"""Data sets as a config lists them: under common labels and positions, each with a weight."""

import copy
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, PositiveFloat, field_validator

from imunet.console import log
from imunet.datasets.annotations import in_usual_spelling, is_dataset
from imunet.datasets.dataset import Dataset, Timeline
from imunet.datasets.description import Mounting
from imunet.errors import ImunetError, listing, suggest
from imunet.files import PathLike
from imunet.recording import Recording, positions_of, sensor_of
from imunet.results import OTHER, REST
from imunet.settings import Settings
from imunet.text import label_key, same_labels

IGNORE = "ignore"
ALL_OTHERS = "*"

Data = Dataset | PathLike


class Source(Settings):
    """How one data set is used. It may be listed again, for another sensor or with another weight.

    Attributes:
        name: Its folder's name, or the name in its `dataset.yaml`.
        weight: How many times as often its recordings are drawn as their length alone would give.
        labels: New names for its labels. `*` stands for all that are not listed, and `ignore` leaves a label out.
        positions: The positions to take, each with the name that the model knows it by.
        unlabelled: What the time outside its sets is, in place of what `dataset.yaml` says.
        mounting: How each subject wore the sensor, in place of what the data set says. `*` stands for all who are
            not listed, and one mounting alone for everyone.
    """

    name: str
    weight: PositiveFloat = 1.0
    labels: dict[str, str] = Field(default_factory=dict)
    positions: dict[str, str] = Field(default_factory=dict)
    unlabelled: Literal["rest", "ignore"] | None = None
    mounting: dict[str, Mounting] = Field(default_factory=dict)

    @field_validator("mounting", mode="before")
    @classmethod
    def _one_for_all(cls, given: object) -> object:
        return {ALL_OTHERS: given} if isinstance(given, str) else given or {}

    @field_validator("name")
    @classmethod
    def _without_slash(cls, name: str) -> str:
        return name.rstrip("/\\")

    @field_validator("labels")
    @classmethod
    def _tidy_new_names(cls, labels: dict[str, str]) -> dict[str, str]:
        for label, new_name in labels.items():
            if not new_name.strip():
                raise ValueError(f"'{label}' has no new name. Give one, or `ignore`.")
        reserved = (IGNORE, REST, OTHER)
        return {old: label_key(new) if label_key(new) in reserved else new.strip() for old, new in labels.items()}

    @field_validator("positions")
    @classmethod
    def _as_in_channel_names(cls, positions: dict[str, str]) -> dict[str, str]:
        for position, new_name in positions.items():
            if not new_name.strip():
                raise ValueError(f"'{position}' has no new name. Give one, such as wrist.")
        return {position: label_key(new_name) for position, new_name in positions.items()}


class SourceView(Dataset):
    """A data set as a `Source` describes it."""

    def __init__(self, dataset: Dataset, source: Source) -> None:
        vars(self).update(vars(dataset))
        self._whole, self.weight = dataset, source.weight
        if source.unlabelled:
            self.description = dataset.description.model_copy(update={"unlabelled": source.unlabelled})
        self._new_names = _channel_names(dataset, source)
        self.channels = tuple(self._new_names.values())
        contents = dataset.with_mounting(_mountings(dataset, source)).contents
        self.contents = {name: replace(each, channels=self.channels) for name, each in contents.items()}
        labels = dataset.annotations["label"].map(_label_names(dataset, source))
        labels = labels if dataset.has_windows else in_usual_spelling(labels, label_key)
        self._everything = copy.copy(self)
        self._everything.annotations = dataset.annotations.assign(label=labels)
        self.annotations = self._everything.annotations[labels != IGNORE]
        if self.annotations.empty:
            raise ImunetError(f"datasets: every label of {source.name} is ignored. Keep one, or remove its entry.")

    @property
    def origin(self) -> tuple[object, ...]:
        return (*self._whole.origin, self._new_names)

    def _load(self, recording: str) -> Recording:
        whole = self._whole.read(recording)
        return replace(whole, samples=whole.columns(list(self._new_names)), channels=self.channels)

    def timeline(self, recording: str) -> Timeline:
        """An ignored set is unknown time, not rest."""
        timeline = Dataset.timeline(self._everything, recording)
        return replace(timeline, labels=tuple(None if label == IGNORE else label for label in timeline.labels))


def open_sources(
    data: Data | Sequence[Data], sources: Sequence[Source], opened: dict[Path, Dataset] | None = None, **options: Any
) -> list[Dataset]:
    """Each of `data` is a data set, or a folder that holds all the listed ones. `options` are those of `read`.

    Opening reads every recording, so a caller that needs the same folders again can keep them in `opened`.
    """
    datasets: list[Dataset] = []
    opened = {} if opened is None else opened
    for each in [data] if isinstance(data, Dataset | str | os.PathLike) else data:
        if isinstance(each, Dataset):
            datasets.append(each)
            continue
        for folder in _folders(Path(each), sources):
            opened[folder] = opened.get(folder) or Dataset(folder, **options)
            datasets.append(opened[folder])
    return [view for dataset in datasets for view in _views(dataset, sources)]


def _folders(folder: Path, sources: Sequence[Source]) -> list[Path]:
    listed = [folder / name for name in dict.fromkeys(source.name for source in sources)]
    if is_dataset(folder) or not any(each.is_dir() for each in listed):
        return [folder]
    if missing := [each.name for each in listed if not each.is_dir()]:
        raise ImunetError(
            f"{folder}: lacks {listing(missing)}, which the config lists. Add them, or give each folder with --data."
        )
    return listed


def _views(dataset: Dataset, sources: Sequence[Source]) -> list[Dataset]:
    if isinstance(dataset, SourceView):
        return [dataset]
    names = (label_key(dataset.name), label_key(dataset.folder.resolve().name))
    views: list[Dataset] = [SourceView(dataset, source) for source in sources if label_key(source.name) in names]
    if sources and not views:
        listed = listing(dict.fromkeys(source.name for source in sources))
        log.warning("datasets: lists %s but not %s, which is therefore used as it is.", listed, dataset.name)
    return views or [dataset]


def _label_names(dataset: Dataset, source: Source) -> dict[str, str]:
    new_names: dict[str, str] = {}
    known = [ALL_OTHERS, *dataset.labels]
    for label, new_name in source.labels.items():
        if (own := same_labels([label], known).get(label)) is None:
            raise ImunetError(f"datasets: {source.name} has no label '{label}'. {suggest(label, dataset.labels)}")
        if own in new_names:
            raise ImunetError(f"datasets: '{label}' of {source.name} is listed twice, in two spellings. Keep one.")
        new_names[own] = new_name
    return {label: new_names.get(label, new_names.get(ALL_OTHERS, label)) for label in dataset.labels}


def _mountings(dataset: Dataset, source: Source) -> dict[str, str]:
    """By recording."""
    stated = {subject.casefold(): mounting for subject, mounting in source.mounting.items()}
    for subject in stated.keys() - {ALL_OTHERS, *map(str.casefold, dataset.subjects)}:
        # No error, since a config must also serve for some of a data set's people.
        log.warning("datasets: %s has no subject '%s', whose mounting is given.", source.name, subject)
    rows = zip(dataset.annotations["recording"], dataset.annotations["subject"], strict=True)
    return {name: own for name, subject in rows if (own := stated.get(subject.casefold(), stated.get(ALL_OTHERS)))}


def _channel_names(dataset: Dataset, source: Source) -> dict[str, str]:
    known = positions_of(dataset.channels)
    for position in source.positions.keys() - set(known):
        raise ImunetError(f"datasets: {source.name} has no position '{position}'. {suggest(position, known)}")
    if len(set(source.positions.values())) < len(source.positions):
        raise ImunetError(f"datasets: two positions of {source.name} get one name. List the data set once for each.")
    if not source.positions:
        return {name: name for name in dataset.channels}
    sensors = {name: sensor[0] for name in dataset.channels if (sensor := sensor_of(name))}
    return {
        name: source.positions[position] + name.removeprefix(position)
        for name, position in sensors.items()
        if position in source.positions
    }

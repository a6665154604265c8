"""The shipped weights that a TCN may start from. They were learned on one IMU, and are spread over any number."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import torch

from imunet.datasets.dataset import Dataset
from imunet.errors import ImunetError
from imunet.files import shipped
from imunet.models.frames.classifier import Classifier, FrameSettings
from imunet.recording import sensors_of
from imunet.runtime.metadata import Task
from imunet.split import Split

FIRST_LAYER = "backbone.stem.0.conv.weight"
# Which of the start's inputs belong to each kind of sensor.
INPUTS = {"acc": range(10), "gyr": range(10, 15)}


@cache
def _start() -> dict[str, Any]:
    return torch.load(shipped("exported_models", ".pt")["pretrained"], weights_only=True)


def pretrained_splits(model: FrameSettings, task: Task, datasets: Sequence[Dataset]) -> tuple[Split, ...]:
    """Whom the start has learned from. It is refused if it does not fit the model, or has seen its data."""
    splits = tuple(Split.parse(each, "pretrained") for each in _start()["splits"])
    seen = [each.name for each in datasets if each.name in {split.dataset for split in splits}]
    if obstacle := f"they have seen {seen[0]}" if seen else _misfit(model, task):
        raise ImunetError(f"training.pretrained: the shipped weights cannot be used, as {obstacle}. Leave it out.")
    return splits


def _misfit(model: FrameSettings, task: Task) -> str | None:
    if _shape(model.model_dump(mode="json")) != _shape(_start()["model"]):
        return "the network has other layers"
    kinds = {kind for _, kind in sensors_of(task.channels)}
    if "acc" not in kinds or "mag" in kinds or not task.has_gravity:
        return "they take acceleration with gravity, and perhaps rotation"
    positions = {kind: {place for place, its in sensors_of(task.channels) if its == kind} for kind in INPUTS}
    if not positions["gyr"] <= positions["acc"]:
        return "they take an accelerometer beside each gyroscope"
    return None if task.rate_hz == _start()["rate_hz"] else f"they run at {_start()['rate_hz']:g} Hz"


def _shape(model: dict[str, Any]) -> tuple[object, ...]:
    return model["stem"], len(model["dilations"]), model["derived_channels"], model["upright_axes"]


def load_start(network: Classifier) -> None:
    """Set every weight but those of the class scores. Each IMU gets the same first layer."""
    inputs = [index for kind, own in INPUTS.items() for _ in network.inputs.rows[kind] for index in own]
    weights = network.state_dict()
    for name, values in _start()["weights"].items():
        is_per_input = name.startswith("inputs.") and values.ndim
        weights[name] = values[:, inputs] if name == FIRST_LAYER else values[inputs] if is_per_input else values
    network.load_state_dict(weights)

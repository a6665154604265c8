"""A user's own network, fitted between imunet's inputs and its class scores."""

import hashlib
import inspect
from contextlib import suppress
from typing import Any, Literal

import torch
from pydantic import PositiveFloat
from torch import Tensor, nn

from imunet.console import log
from imunet.errors import ImunetError
from imunet.models.frames.classifier import Backbone, Classifier, FrameSettings
from imunet.models.frames.recogniser import MakeBackbone
from imunet.models.memory import Memory
from imunet.runtime.metadata import Task
from imunet.training.config import Config, load_config

COARSEST_FRAME_S = 5.0
CONTRACT = "make(n_in) must return an nn.Module from [batch, n_in, time] to [batch, feature, frame]."


class CustomSettings(FrameSettings):
    """The network of `backbone=make`. Training fills in the window that it reads, and a digest of its layers."""

    kind: Literal["custom"] = "custom"
    window_s: PositiveFloat = 32.0
    digest: str = ""

    def network(self, task: Task, make: MakeBackbone | None = None) -> Classifier:
        if make is None:
            raise ImunetError(
                "The network is a backbone of your own, and neither a config nor a checkpoint holds its code. "
                "Give the function that makes it again, as backbone=make in Python."
            )
        length = max(1, round(self.window_s * task.rate_hz))
        return Classifier(
            self, task.channels, len(task.labels), task.rate_hz, lambda width, _: CustomBackbone(make, width, length)
        )

    def for_windows(self, length_s: float) -> dict[str, Any]:
        window_s = min(self.window_s, length_s)
        return {"training.window_s": window_s, "model.window_s": window_s, "augment.splice": 0.0}

    def _fitting(self, length_s: float, rate_hz: float, is_new: bool) -> dict[str, Any]:
        return {}


def with_custom_model(config: Config) -> Config:
    """The config with a user's backbone in place of its own network, reading the same inputs."""
    model = config.model
    if isinstance(model, CustomSettings):
        return config
    if not isinstance(model, FrameSettings):
        raise ImunetError(f"backbone: cannot take the place of a {model.kind}. Give the config tcn.")
    inputs = model.model_dump(include={"derived_channels", "upright_axes", "fit_to_windows"})
    return config.model_copy(update={"model": CustomSettings(window_s=config.training.window_s, **inputs)})


def with_digest(config: Config, task: Task, make: MakeBackbone | None) -> Config:
    """The config with its backbone tried out, and described."""
    assert isinstance(config.model, CustomSettings)
    with torch.random.fork_rng([]):
        backbone = config.model.network(task, make).backbone
        assert isinstance(backbone, CustomBackbone)
        if config.training.batch_size == 1:
            _check_batch_of_one(backbone)
    if backbone.stride > COARSEST_FRAME_S * task.rate_hz and task.window_rate_hz is None:
        log.warning(
            "The backbone gives one frame for every %.0f s, so sets will be placed no better. Lower training.window_s.",
            backbone.stride / task.rate_hz,
        )
    return load_config(config, {"model.digest": backbone.digest()})


@torch.no_grad()
def _check_batch_of_one(backbone: "CustomBackbone") -> None:
    try:
        backbone.module.train()(torch.zeros(1, backbone.width_in, backbone.length))
    except Exception as error:
        raise ImunetError(
            f"backbone: cannot train on a batch of one window ({error}). Set training.batch_size to 2 or more."
        ) from error


class CustomBackbone(Backbone):
    """Runs the module on consecutive windows of `length` samples, as in training, however long the signal is.

    So it need work at that one length only, and attention or pooling over time means the same in use as in training.
    """

    places: Tensor

    def __init__(self, make: MakeBackbone, width_in: int, length: int) -> None:
        super().__init__()
        self.module, self.width_in, self.length = _made(make, width_in), width_in, length
        self.width, frames = _output_size(self.module, width_in, length)
        self.stride = max(1, round(length / frames))
        self.frames = length // self.stride
        # Convolutions without padding give a few frames less, so those are spread over the window.
        places = ((torch.arange(self.frames) + 0.5) * frames / self.frames).long()
        self.register_buffer("places", places, persistent=False)

    def forward(self, values: Tensor, memory: Memory) -> Tensor:
        batch, frames = values.shape[0], values.shape[-1] // self.stride
        count = (frames + self.frames - 1) // self.frames
        starts = torch.arange(count, device=values.device) * self.frames * self.stride
        # What the last window lacks is mirrored from before the end.
        rows = (starts[:, None] + torch.arange(self.length, device=values.device)).flatten() % (2 * values.shape[-1])
        rows = torch.minimum(rows, 2 * values.shape[-1] - 1 - rows)
        windows = values[:, :, 0].index_select(2, rows).reshape(batch, self.width_in, -1, self.length)
        features = self.module(windows.transpose(1, 2).reshape(-1, self.width_in, self.length).contiguous())
        in_order = features.index_select(2, self.places).transpose(1, 2).reshape(batch, 1, -1, self.width)
        return in_order[:, :, :frames].permute(0, 3, 1, 2)

    def digest(self) -> str:
        """Changes when its layers or their code do, so that a run of one network is not taken for another's."""
        parts = [repr([(name, tuple(each.shape)) for name, each in self.module.state_dict().items()])]
        for layer in self.module.modules():
            parts += [type(layer).__name__, layer.extra_repr()]
            with suppress(OSError, TypeError):
                parts += [] if type(layer).__module__.startswith("torch.") else [inspect.getsource(type(layer))]
        return hashlib.sha1(repr(parts).encode()).hexdigest()[:12]


def _made(make: MakeBackbone, width_in: int) -> nn.Module:
    if isinstance(make, nn.Module) or not callable(make):
        raise ImunetError(f"backbone: is a {type(make).__name__}, not a function that makes one. {CONTRACT}")
    module = make(width_in)
    if not isinstance(module, nn.Module):
        raise ImunetError(f"backbone: returned a {type(module).__name__}. {CONTRACT}")
    return module


@torch.no_grad()
def _output_size(module: nn.Module, width_in: int, length: int) -> tuple[int, int]:
    probe, modes = torch.zeros(2, width_in, length), [(layer, layer.training) for layer in module.modules()]
    try:
        output = module.eval()(probe)
    except Exception as error:
        raise ImunetError(f"backbone: failed on input of shape {list(probe.shape)}: {error}\n{CONTRACT}") from error
    for layer, mode in modes:
        layer.training = mode
    if not isinstance(output, Tensor) or output.ndim != 3 or len(output) != 2 or not 0 < output.shape[2] <= length:
        given = list(output.shape) if isinstance(output, Tensor) else f"a {type(output).__name__}"
        is_pooled = isinstance(output, Tensor) and output.ndim == 2
        remedy = " After pooling over time, add the last axis again with x[..., None]." if is_pooled else ""
        raise ImunetError(f"backbone: turned input of shape {list(probe.shape)} into {given}. {CONTRACT}{remedy}")
    return output.shape[1], output.shape[2]

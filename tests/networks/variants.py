"""Every kind of recognising network, small and untrained."""

import torch

from imunet import ExerciseModule
from imunet.recording import channels_of
from imunet.runtime.metadata import Task
from imunet.split import Split
from imunet.training.config import load_config

SMALL_LSTM = {"model.hidden": 8}
SMALL_WU = {"model.hidden": 8, "data.rate_hz": 25}
VARIANTS = {
    "tcn": ("tcn", {"model.stem": [8, 8, 8]}),
    "causal tcn": ("tcn-causal", {"model.stem": [8, 8, 8], "model.delay_s": 1.4}),
    "causal tcn without delay": ("tcn-causal", {"model.stem": [8, 8], "model.delay_s": 0}),
    "upright tcn": ("tcn-causal", {"model.stem": [8, 8, 8], "model.upright_axes": True}),
    "lstm": ("lstm", SMALL_LSTM),
    "two-way lstm": ("lstm", SMALL_LSTM | {"model.bidirectional": True}),
    "wu": ("wu", SMALL_WU),
    "wu, two layers": ("wu", SMALL_WU | {"model.layers": 2}),
    "wu, two-way": ("wu", SMALL_WU | {"model.bidirectional": True}),
    "wu, attention": ("wu", SMALL_WU | {"model.bidirectional": True, "model.attention": True}),
    "lstm for windows": ("lstm", SMALL_LSTM | {"model.stem": [6, 6], "model.running_max_s": 3}),
}
CAUSAL = [name for name in VARIANTS if name not in ("tcn", "two-way lstm")]
SENSORS = [("wrist", "acc"), ("wrist", "gyr"), ("chest", "acc"), ("chest", "mag")]
CHANNELS = [name for sensor in SENSORS for name in channels_of(*sensor)]


def untrained(name, channels=CHANNELS, overrides=None):
    torch.manual_seed(0)
    preset, own = VARIANTS[name]
    config = load_config(preset, own | (overrides or {}))
    task = Task(labels=("rest", "a", "b"), channels=channels, rate_hz=25, split=Split(train=("p",)))
    module = ExerciseModule(config, task)
    with torch.no_grad():
        module(random_signal(4, 200, len(channels)))  # gives batch normalisation statistics of its own
        module.network.class_head.weight *= 5
    return module.eval()


def random_signal(batch, length, channels=12):
    return 3 * torch.randn(batch, channels, length, generator=torch.Generator().manual_seed(length)) + 5

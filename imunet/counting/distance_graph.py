"""`distance.count_minima` as an ONNX graph without weights, which takes the place of a counting head."""

import math

import numpy as np
import onnx

from imunet.compiler.arrays import span
from imunet.compiler.saving import as_model
from imunet.compiler.state import Floats
from imunet.compiler.tensors import FLOAT, concat, graph_input, new_graph, op, where
from imunet.counting import distance
from imunet.counting.learned import FRAME_SAMPLES

PATTERN, SMOOTHING, STEADINESS_WINDOW = (
    round(each * distance.MINIMA_RATE_HZ)
    for each in (distance.PATTERN_S, distance.SMOOTHING_S, distance.STEADINESS_WINDOW_S)
)
SEPARATION = math.ceil(distance.SEPARATION_S * distance.MINIMA_RATE_HZ)
# Each settles one more link in a chain of minima that are too close together.
SUPPRESSION_ROUNDS = 32
HUGE = 1e30


def minima_graph() -> onnx.ModelProto:
    """From `set_signal`, `[imu, 6, time]`, to a `progress` of 1 in each frame that has a minimum."""
    with new_graph() as graph:
        signal: Floats = graph_input("set_signal", FLOAT, ["imu", 6, "set_time"])
        samples = op("Transpose", op("Flatten", signal, axis=2), perm=[1, 0])
        curve = _distance_curve(samples)
        places = _prominent(curve, _separated(curve, _local_minima(curve)))
        middles, frames = places + PATTERN / 2, _indices(np.trunc((samples.length() - 1) / FRAME_SAMPLES) + 1)
        progress = (np.trunc(middles / FRAME_SAMPLES) == frames[:, None]).astype(FLOAT).sum(axis=1)
        mean_period_s = samples.length() / np.maximum(places.length(), 1) / distance.MINIMA_RATE_HZ
        outputs = {
            "progress": (progress, ["set_frame"]),
            "period_s": ((0 * frames + mean_period_s).astype(FLOAT), ["set_frame"]),
            "set_distance": (curve, ["segment"]),
            "minima_s": ((middles / distance.MINIMA_RATE_HZ).astype(FLOAT), ["minimum"]),
        }
    return as_model(graph, outputs)


def _distance_curve(samples: Floats) -> Floats:
    lowest = _least(samples, axis=0)
    extent = samples.max(axis=0) - lowest
    scaled = 2 * (samples - lowest) / np.maximum(extent, 1e-30) - 1
    starts = _indices(samples.length() - PATTERN + 1)
    pattern = scaled[np.trunc((samples.length() - PATTERN) / 2) + np.arange(PATTERN)]
    by_channel = np.absolute(scaled[starts[:, None] + np.arange(PATTERN)] - pattern).sum(axis=1)
    curve = (by_channel * _is_steadiest(scaled, extent > 0)).sum(axis=1)
    nearby = (starts[:, None] + (np.arange(SMOOTHING) - SMOOTHING // 2)).clip(0, starts.length() - 1)
    return curve[nearby].sum(axis=1) / SMOOTHING


def _is_steadiest(scaled: Floats, varies: Floats) -> Floats:
    width = np.minimum(scaled.length(), STEADINESS_WINDOW)
    hop = np.trunc(width / 2)
    windows = scaled[hop * _indices(np.trunc((scaled.length() - width) / hop) + 1)[:, None] + _indices(width)]
    centred = windows - op("ReduceMean", windows, axes=[1])
    spread = np.sqrt(op("ReduceMean", centred * centred, axes=[1], keepdims=0))
    ratio = (spread.max(axis=0) - _least(spread, axis=0)) / (op("ReduceMean", spread, axes=[0], keepdims=0) + 1e-12)
    return varies & (_is_before(where(varies, ratio, HUGE)).sum(axis=1) < distance.CHANNELS)


def _local_minima(curve: Floats) -> Floats:
    """The first sample is always among them, and never prominent. Without it, later steps could get empty tensors."""
    inner = curve[1:-1]
    return _kept(_indices(curve.length() - 1), concat(True, (inner < curve[:-2]) & (inner <= curve[2:])))


def _separated(curve: Floats, places: Floats) -> Floats:
    """Of two that are too close, the deeper stays, unless a third has already removed it."""
    is_rival = (np.absolute(places[:, None] - places) < SEPARATION) & (places[:, None] * places > 0)
    beats, stays = (is_rival & _is_before(curve[places])).astype(FLOAT), (places >= 0).astype(FLOAT)
    for _ in range(SUPPRESSION_ROUNDS):
        stays = (beats @ stays < 0.5).astype(FLOAT)
    return _kept(places, stays > 0)


def _prominent(curve: Floats, places: Floats) -> Floats:
    """A minimum's prominence is the lesser climb, to either side, on the way to a deeper point or to the end."""
    rise, ahead = curve - curve[places][:, None], _indices(curve.length()).astype(FLOAT) - places.astype(FLOAT)[:, None]
    climbs = []
    for steps in (ahead, 0 - ahead):
        to_deeper = _least(where((steps > 0) & (rise < 0), steps, HUGE), axis=1)[:, None]
        climbs.append((((steps > 0) & (steps < to_deeper)) * rise).max(axis=1))
    prominences = np.minimum(*climbs)
    return _kept(places, (prominences >= distance.PROMINENCE * prominences.max()) & (places > 0))


def _is_before(values: Floats) -> Floats:
    """`[i, j]`: whether `j` comes before `i` in a stable sort."""
    order = _indices(values.length())
    return (values < values[:, None]) | ((values == values[:, None]) & (order < order[:, None]))


def _indices(count: Floats) -> Floats:
    return span(count, most=0)


def _kept(values: Floats, keeps: Floats) -> Floats:
    return values[op("NonZero", keeps).reshape(-1)]


def _least(values: Floats, axis: int) -> Floats:
    return op("ReduceMin", values, axes=[axis], keepdims=0)

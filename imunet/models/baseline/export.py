"""A fitted baseline to ONNX, with its windowing and features in the graph."""

import warnings
from typing import Any

import numpy as np
import onnx
import torch
from onnx import helper
from skl2onnx import to_onnx
from torch import Tensor, nn
from torch.nn import functional

from imunet.errors import ImunetError
from imunet.exporting.graphs import IR_VERSION, OPSET, rename_tensors, serialise, trace
from imunet.models.baseline.fitting import Baseline
from imunet.models.baseline.settings import BaselineSettings
from imunet.recording import Array
from imunet.results import REST
from imunet.runtime.metadata import Decoding, ModelInfo, Task, describe_classifier
from imunet.runtime.model import Model

ML_OPSET = 3
# Rounding can tip a feature over a tree's threshold, so a few windows may differ outright.
TOLERANCE = 0.02
LEAST_AGREEING = 0.9


class _Front(nn.Module):
    """The signal to one row of projected features per frame, from the window centred on it."""

    def __init__(self, baseline: Baseline, stride: int) -> None:
        super().__init__()
        self.extractor, self.stride = baseline.extractor, stride
        scaler, select = baseline.projection[0], baseline.projection[1:]
        origin = select.transform(np.zeros((1, len(scaler.mean_))))
        self.mean, self.scale, self.origin = (
            torch.tensor(each).float() for each in (scaler.mean_, scaler.scale_, origin)
        )
        matrix = select.transform(np.eye(len(scaler.mean_))) - origin
        self.matrix = None if select[0] == "passthrough" else torch.tensor(matrix).float()

    def forward(self, signal: Tensor) -> Tensor:
        length = self.extractor.length
        starts = torch.arange(signal.shape[-1] // self.stride) * self.stride + (self.stride - length) // 2
        rows = (starts[:, None] + torch.arange(length)).clamp(min=0).minimum(torch.as_tensor(signal.shape[-1] - 1))
        windows = signal[:, :, rows].transpose(1, 2).reshape(-1, len(self.extractor.channels), length)
        scaled = (self.extractor(windows) - self.mean) / self.scale
        return scaled if self.matrix is None else scaled @ self.matrix + self.origin


class _Back(nn.Module):
    """The heads' answers to probabilities per frame."""

    def __init__(self, labels: tuple[str, ...], per_exercise: bool) -> None:
        super().__init__()
        self.labels, self.per_exercise = labels, per_exercise

    def forward(self, signal: Tensor, *answers: Tensor) -> Tensor:
        scores = answers[0]
        if self.per_exercise:
            scores = torch.stack([each[:, 1] for each in answers], dim=1) + 1e-6
            if REST in self.labels:
                scores = torch.cat([functional.relu(1 - scores.amax(dim=1, keepdim=True)), scores], dim=1)
        return (scores / scores.sum(dim=1, keepdim=True)).reshape(signal.shape[0], -1, len(self.labels))


def export_baseline(baseline: Baseline, settings: BaselineSettings, task: Task, decoding: Decoding) -> Model:
    stride = max(1, round(settings.step_s * task.rate_hz))
    front, back = _Front(baseline, stride), _Back(task.labels, settings.per_exercise)
    rows = baseline.projection.transform(baseline.extractor.table(baseline.examples).astype(float))
    answers = [torch.tensor(head.predict_proba(rows)).float() for head in baseline.heads]
    # Padded so that the first whole frame's window is exactly the example.
    length = baseline.extractor.length
    frame = -((stride - length) // 2 // stride)
    lead = frame * stride + (stride - length) // 2
    signal = torch.tensor(np.pad(baseline.examples, [(0, 0), (0, 0), (lead, stride)], "edge"))

    signal_axes = {"signal": {0: "batch", 2: "time"}}
    merged = trace(front, [signal], signal_axes, {"features": {0: "window"}})
    names = [f"answer_{index}" for index in range(len(answers))]
    for name, head in zip(names, baseline.heads, strict=True):
        _append(merged, _head_graph(head, rows), f"{name}_", {"X": "features", "probabilities": name})
    outputs = {"probabilities": {0: "batch", 1: "frame"}}
    ending = trace(back, [signal, *answers], signal_axes | {name: {0: "window"} for name in names}, outputs)
    _append(merged, ending, "end_", {name: name for name in ("signal", "probabilities", *names)})
    del merged.graph.output[:]
    merged.graph.output.extend(ending.graph.output)
    merged.opset_import.append(helper.make_opsetid("ai.onnx.ml", ML_OPSET))

    info = describe_classifier(task, decoding, kind=settings.classifier, stride=stride, reach_frames=frame + 1)
    model = Model(serialise(merged, ModelInfo(classifier=info)))
    errors = np.abs(model.classify(signal.numpy(), [])[0][:, frame] - back(signal, *answers)[:, 0].numpy()).max(axis=1)
    if (agreeing := np.mean(errors <= TOLERANCE)) < LEAST_AGREEING:
        raise ImunetError(
            f"The exported graph differs from the fitted {settings.classifier} on {1 - agreeing:.0%} of the windows, "
            "so it was not written. Try other model.parameters, or another model.classifier."
        )
    return model


def _head_graph(head: Any, rows: Array) -> onnx.ModelProto:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        opsets = {"": OPSET, "ai.onnx.ml": ML_OPSET}
        graph = to_onnx(head, rows[:1].astype(np.float32), options={id(head): {"zipmap": False}}, target_opset=opsets)
    graph.ir_version = IR_VERSION
    # The converter declares the oldest operator set that it needs, and some operators changed since.
    return (
        onnx.version_converter.convert_version(graph, OPSET)
        if any(each.domain == "" for each in graph.opset_import)
        else graph
    )


def _append(merged: onnx.ModelProto, part: onnx.ModelProto, prefix: str, joints: dict[str, str]) -> None:
    """Add a graph's nodes under a prefix, with the tensors named in `joints` shared under their new names."""
    graph = onnx.GraphProto.FromString(part.graph.SerializeToString())
    rename_tensors(graph, lambda name: joints.get(name, prefix + name))
    merged.graph.node.extend(graph.node)
    merged.graph.initializer.extend(graph.initializer)

"""A trained recogniser to ONNX, through its module's own `forward`, and checked against it."""

from typing import Any

import torch
from torch import Tensor, nn

from imunet.console import log
from imunet.exporting.graphs import count_parameters, declare_residual_shapes, require_parity, serialise, trace
from imunet.models.frames.recogniser import Recogniser
from imunet.models.memory import Memory
from imunet.recording import positions_of
from imunet.runtime.metadata import ModelInfo, Task, describe_classifier
from imunet.runtime.model import Model

STREAMED_FRAMES, STREAMING_TOLERANCE = 48, 1e-4


class _Graph(nn.Module):
    def __init__(self, module: nn.Module, network: Recogniser) -> None:
        super().__init__()
        self.module, self.network, self.keeps_state = module, network, network.causal

    def named(self, signal: Tensor, memory: Memory) -> dict[str, Tensor]:
        network = self.network
        logits, outputs = network.within(self.module, signal, memory)
        logits = logits if network.logit_scale == 1 else network.logit_scale * logits
        return {"probabilities": logits.transpose(1, 2).softmax(dim=-1)} | network.file_outputs(signal, outputs, memory)

    def forward(self, signal: Tensor, *state: Tensor) -> tuple[Tensor, ...]:
        return *self.named(signal, memory := Memory(state)).values(), *(memory.kept if self.keeps_state else ())


@torch.no_grad()
def export_classifier(module: Any, examples: Tensor) -> Model:
    """`module` is an `ExerciseModule`, and `examples` are real windows, `[batch, channel, time]`."""
    network: Recogniser = module.network
    task: Task = module.task
    examples = examples.repeat(1, 1, -(-network.stride // examples.shape[-1]))
    end_to_end = examples.transpose(0, 1).flatten(1)[None]
    graph, reach_frames = _Graph(module, network).eval(), network.reach_frames
    if module._answers_otherwise() and not _streams(graph, end_to_end):
        log.info("%s reads more of the signal than its network does, so it cannot stream.", type(module).__name__)
        graph.keeps_state, reach_frames = False, None
    outputs = graph.named(examples[:1], Memory())
    state = [torch.zeros_like(each) for each in graph(examples[:1])[len(outputs) :]]
    states = {f"state_{index}": {0: "batch"} for index in range(len(state))}
    traced = trace(
        graph,
        [examples[:1], *state],
        {"signal": {0: "batch", 2: "time"}, **states},
        {name: {0: "batch", 1: "frame"} for name in outputs} | {f"next_{name}": axes for name, axes in states.items()},
    )
    if network.residual_width and not module._answers_otherwise():
        declare_residual_shapes(traced.graph, network.residual_width)
    info = describe_classifier(
        # A network with a mounting of its own learned in that, but takes the signal as it comes.
        task.model_copy(update={"usual_mounting": None}) if module.config.model.mounting else task,
        module.config.decoding,
        kind=module.config.model.kind,
        parameters=count_parameters(module),
        stride=network.stride,
        delay_frames=network.delay_frames,
        reach_frames=reach_frames,
        fitted_samples=module.config.model.fitted_samples(module.config, task),
        embedding_size=outputs["embedding"].shape[-1],
        can_lose_imus=len(positions_of(task.channels)) > 1 and module.config.augment.sensor_dropout > 0,
        states=[tuple(each.shape) for each in state],
        **network.metadata(),
    )
    model = Model(serialise(traced, ModelInfo(classifier=info)))
    for signal in (examples[:5], end_to_end[..., : 3 * examples.shape[-1] - 3], examples[:2, :, : network.stride]):
        got, _ = model.answer(signal.contiguous().numpy(), model.fresh_state(len(signal)))
        require_parity(got, torch.cat(graph(signal)[:2], dim=-1).numpy())
    network.check_metadata(model, graph(examples)[1].mean(dim=1))
    return model


def _streams(graph: _Graph, signal: Tensor) -> bool:
    """Whether it gives the same when it reads the signal as a stream does: in chunks, or only within its reach."""
    network, stride = graph.network, graph.network.stride
    if not network.causal and network.reach_frames is None:
        return True
    reach = network.reach_frames or STREAMED_FRAMES
    signal = signal.repeat(1, 1, -(-4 * reach * stride // signal.shape[-1]))
    whole = graph(signal)[0]
    if not network.causal:
        near = graph(signal[..., reach * stride : (3 * reach + 1) * stride])[0]
        return torch.allclose(near[:, reach], whole[:, 2 * reach], atol=STREAMING_TOLERANCE)
    memory, frames = Memory(), []
    for chunk in signal[..., : reach * stride].split(stride, dim=-1):
        frames.append(graph.named(chunk, memory := Memory(memory.kept))["probabilities"])
    is_per_signal = all(len(each) == 1 for each in memory.kept)
    return is_per_signal and torch.allclose(torch.cat(frames, dim=1), whole[:, :reach], atol=STREAMING_TOLERANCE)

"""A trained recogniser to ONNX, through its module's own `forward`, and checked against it."""

from typing import Any

import torch
from torch import Tensor, nn

from imunet.exporting.graphs import count_parameters, declare_residual_shapes, require_parity, serialise, trace
from imunet.models.frames.recogniser import Recogniser
from imunet.models.memory import Memory
from imunet.recording import positions_of
from imunet.runtime.metadata import ModelInfo, Task, describe_classifier
from imunet.runtime.model import Model


class _Graph(nn.Module):
    def __init__(self, module: nn.Module, network: Recogniser) -> None:
        super().__init__()
        self.module, self.network = module, network

    def named(self, signal: Tensor, memory: Memory) -> dict[str, Tensor]:
        network = self.network
        logits, outputs = network.within(self.module, signal, memory)
        logits = logits if network.logit_scale == 1 else network.logit_scale * logits
        return {"probabilities": logits.transpose(1, 2).softmax(dim=-1)} | network.file_outputs(signal, outputs, memory)

    def forward(self, signal: Tensor, *state: Tensor) -> tuple[Tensor, ...]:
        return *self.named(signal, memory := Memory(state)).values(), *memory.kept


@torch.no_grad()
def export_classifier(module: Any, examples: Tensor) -> Model:
    """`module` is an `ExerciseModule`, and `examples` are real windows, `[batch, channel, time]`."""
    network: Recogniser = module.network
    task: Task = module.task
    examples = examples.repeat(1, 1, -(-network.stride // examples.shape[-1]))
    graph = _Graph(module, network).eval()
    outputs = graph.named(examples[:1], memory := Memory())
    state = [torch.zeros_like(each) for each in memory.kept]
    states = {f"state_{index}": {0: "batch"} for index in range(len(state))}
    traced = trace(
        graph,
        [examples[:1], *state],
        {"signal": {0: "batch", 2: "time"}, **states},
        {name: {0: "batch", 1: "frame"} for name in outputs} | {f"next_{name}": axes for name, axes in states.items()},
    )
    if network.residual_width:
        declare_residual_shapes(traced.graph, network.residual_width)
    info = describe_classifier(
        # A network with a mounting of its own learned in that, but takes the signal as it comes.
        task.model_copy(update={"usual_mounting": None}) if module.config.model.mounting else task,
        module.config.decoding,
        kind=module.config.model.kind,
        parameters=count_parameters(module),
        stride=network.stride,
        delay_frames=network.delay_frames,
        reach_frames=network.reach_frames,
        embedding_size=outputs["embedding"].shape[-1],
        can_lose_imus=len(positions_of(task.channels)) > 1 and module.config.augment.sensor_dropout > 0,
        states=[tuple(each.shape) for each in state],
        **network.metadata(),
    )
    model = Model(serialise(traced, ModelInfo(classifier=info)))
    end_to_end = examples[:3].transpose(0, 1).flatten(1)[None]
    for signal in (examples[:5], end_to_end[..., :-3], examples[:2, :, : network.stride]):
        got, _ = model.answer(signal.contiguous().numpy(), model.fresh_state(len(signal)))
        require_parity(got, torch.cat(graph(signal)[:2], dim=-1).numpy())
    network.check_metadata(model, graph(examples)[1].mean(dim=1))
    return model

"""A trained counting head to ONNX."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from imunet.counting.learned import FRAME_SAMPLES, HEAD_RATE_HZ
from imunet.exporting.graphs import count_parameters, require_parity, serialise, trace
from imunet.models.counter.network import CountingHead
from imunet.runtime.metadata import CounterInfo, ModelInfo
from imunet.runtime.model import Model
from imunet.split import Split


class _CounterGraph(nn.Module):
    def __init__(self, network: CountingHead) -> None:
        super().__init__()
        self.network = network

    def forward(self, set_signal: Tensor) -> tuple[Tensor, Tensor]:
        reading = self.network(set_signal.unsqueeze(0))
        return reading.progress[0], reading.period_s[0]


@torch.no_grad()
def export_counter(network: CountingHead, splits: Sequence[Split], examples: Tensor) -> Model:
    """`examples` are sets, `[batch, 1, 6, time]`."""
    graph = _CounterGraph(network).eval()
    outputs = {"progress": {0: "set_frame"}, "period_s": {0: "set_frame"}}
    traced = trace(graph, [examples[:2, 0]], {"set_signal": {0: "imu", 2: "set_time"}}, outputs)
    info = CounterInfo(
        rate_hz=HEAD_RATE_HZ,
        stride=FRAME_SAMPLES,
        parameters=count_parameters(network),
        splits=tuple(splits),
    )
    model = Model(serialise(traced, ModelInfo(counter=info)))
    for signal in (examples[0], examples[:3, 0, :, :253], examples[1, :, :, :50]):
        require_parity(model.read_set(signal.contiguous().numpy())[0], graph(signal)[0].numpy())
    return model

"""A trained finder to ONNX, with all of its state in one tensor."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from imunet.counting.learned import HEAD_RATE_HZ
from imunet.exporting.graphs import count_parameters, require_parity, serialise, trace
from imunet.models.finder.live_lags import DELAY_FRAMES, FRAME_SAMPLES
from imunet.models.finder.losses import LONGEST_HOLD_FRAMES
from imunet.models.finder.network import FRAME_S, Finder
from imunet.models.memory import Memory
from imunet.runtime.metadata import CounterInfo, Finding, ModelInfo
from imunet.runtime.model import Model
from imunet.runtime.rules.detection import FinderOutput
from imunet.split import Split

# Breathing repeats as regularly as any exercise. It has a loudness of about 1, and the gentlest sets about 9.
FAINTEST = 2.0
FOLLOWING = Finding(
    logit_bias=0.8,
    confirm_threshold=2.5,
    early_threshold=0.93,
    hold_s=LONGEST_HOLD_FRAMES * FRAME_S,
    fewest_reps=3,
    caution=0.4,
)
# Fine-tuning shows it more kinds of exercise, so it is quicker to suspect one. Evidence against one outlasts a hold.
FINE_TUNED = FOLLOWING.model_copy(update={"logit_bias": 1.5, "lapse_frames": LONGEST_HOLD_FRAMES})


class _FinderGraph(nn.Module):
    """With a state, it reads on. With an empty one it reads a whole set, as the counting head does."""

    def __init__(self, network: Finder) -> None:
        super().__init__()
        self.network = network
        self.is_unconditional = torch.tensor(
            [float(name not in ("exercise", "early")) for name in FinderOutput._fields]
        )
        memory = Memory()
        network.eval()(torch.zeros(1, 6, FRAME_SAMPLES), memory)
        self.shapes = [each.shape[1:] for each in memory.kept]
        self.sizes = [each.numel() for each in self.shapes]

    def forward(self, set_signal: Tensor, set_state: Tensor) -> tuple[Tensor, ...]:
        imus, _, length = set_signal.shape
        rows, given = set_state.shape
        late_frames = DELAY_FRAMES * (1 - given // sum(self.sizes))
        frames = (length + FRAME_SAMPLES - 1) // FRAME_SAMPLES + late_frames
        signal = set_signal.index_select(2, torch.arange(frames * FRAME_SAMPLES).minimum(torch.as_tensor(length - 1)))
        state = nn.functional.pad(set_state, (0, sum(self.sizes) - given)).expand(imus, -1)
        parts = zip(state.split(self.sizes, dim=1), self.shapes, strict=True)
        memory = Memory([part.reshape(-1, *shape) for part, shape in parts])
        seen = self.network(signal, memory, is_one_body=True)
        logits = {"repeating": seen.in_set_logit, "exercise": seen.exercise_logit, "early": seen.early_logit}
        answers = seen._asdict() | {name: logit.sigmoid() for name, logit in logits.items()}
        # Of several IMUs, those that move most have most say.
        say = seen.loudness.unsqueeze(2) + 1e-6
        by_imu = torch.stack([answers[name].expand_as(seen.loudness) for name in FinderOutput._fields], dim=2)
        total = say.sum(dim=0)
        is_moving = torch.maximum((total - FAINTEST).clamp(max=1), self.is_unconditional)
        sightings = (say / total * by_imu).sum(dim=0) * is_moving
        next_state = torch.cat([each.flatten(1) for each in memory.kept], dim=1)[:rows, :given]
        return sightings[late_frames:, 0], sightings[late_frames:, 1], sightings, next_state


@torch.no_grad()
def export_finder(network: Finder, splits: Sequence[Split], examples: Tensor, is_fine_tuned: bool) -> Model:
    """`examples` are scenes, `[batch, 1, 6, time]`."""
    graph = _FinderGraph(network)
    size = sum(graph.sizes)
    state_axes = {0: "state_imu", 1: "state"}
    traced = trace(
        graph,
        [examples[:2, 0], torch.zeros(2, size)],
        {"set_signal": {0: "imu", 2: "set_time"}, "set_state": state_axes},
        {
            "progress": {0: "set_frame"},
            "period_s": {0: "set_frame"},
            "sightings": {0: "sighting"},
            "next_set_state": state_axes,
        },
    )
    info = CounterInfo(
        rate_hz=HEAD_RATE_HZ,
        stride=FRAME_SAMPLES,
        parameters=count_parameters(network),
        splits=tuple(splits),
        delay_frames=DELAY_FRAMES,
        state_size=size,
        finding=(FINE_TUNED if is_fine_tuned else FOLLOWING) if network.follows_sets else Finding(),
    )
    model = Model(serialise(traced, ModelInfo(counter=info)))
    for signal in (examples[0], examples[:3, 0, :, :253], examples[1, :, :, :50]):
        require_parity(model.read_set(signal.contiguous().numpy())[0], graph(signal, torch.zeros(1, 0))[0].numpy())
    signal, state = examples[:2, 0, :, : 20 * FRAME_SAMPLES], torch.zeros(2, size)
    first, kept = model.run_finder(signal[..., :FRAME_SAMPLES].contiguous().numpy(), state.numpy())
    later, _ = model.run_finder(signal[..., FRAME_SAMPLES:].contiguous().numpy(), kept)
    expected = graph(signal, state)[2][len(first) :].numpy()
    # Periods and counts run to ten and more, and their rounding errors with them.
    scale = expected.max(axis=0).clip(min=1)
    require_parity(later / scale, expected / scale)
    return model

import pytest
import torch

from imunet.models.frames.classifier import Classifier
from imunet.models.memory import Memory
from imunet.recording import channels_of
from imunet.training.config import load_config
from tests.networks.variants import CAUSAL, VARIANTS, random_signal, untrained


@pytest.mark.parametrize("name", VARIANTS)
def test_gives_one_frame_per_stride(name):
    network = untrained(name).network
    assert network(random_signal(2, 203)).shape == (2, 3, 203 // network.stride)


def last_sample_read(network, frame):
    """The last sample that the label of a frame of signal depends on, by its gradient."""
    signal = random_signal(1, 400).requires_grad_()
    network(signal)[0, :, frame + network.delay_frames].square().sum().backward()
    return int(signal.grad[0].abs().sum(dim=0).nonzero().max())


@pytest.mark.parametrize("name", CAUSAL)
def test_a_causal_network_never_reads_past_its_delay(name):
    module = untrained(name)
    network, settings = module.network, module.config.model
    delay_s = settings.window_s / 2 if settings.kind == "window-lstm" else settings.delay_s
    for frame in (0, 7, 20):
        end = (frame + 1) * network.stride
        allowed = end + int(delay_s * 25)
        assert end - 1 <= last_sample_read(network, frame) < allowed
        signal = random_signal(1, 400)
        changed = torch.cat([signal[..., :allowed], 100 * signal[..., allowed:]], dim=-1)
        settled = frame + network.delay_frames + 1
        assert torch.equal(network(signal)[..., :settled], network(changed)[..., :settled])


def test_the_centred_tcn_does_read_ahead():
    assert last_sample_read(untrained("tcn").network, 0) > 250


@pytest.mark.parametrize("name", CAUSAL)
@torch.no_grad()
def test_chunks_with_memory_equal_one_pass(name):
    network = untrained(name).network
    signal, memory, parts = random_signal(2, 30 * network.stride), Memory(), []
    for chunk in signal.split([frames * network.stride for frames in (1, 2, 20, 1, 6)], dim=-1):
        memory = Memory(memory.kept)
        parts.append(network(chunk, memory))
    torch.testing.assert_close(torch.cat(parts, dim=-1), network(signal), atol=1e-4, rtol=1e-4)


def test_the_default_tcn_stays_small_with_five_imus():
    channels = [name for unit in "abcde" for kind in ("acc", "gyr") for name in channels_of(unit, kind)]
    network = Classifier(load_config("tcn").model, channels, 19, 25)
    assert sum(each.numel() for each in network.parameters()) <= 150_000

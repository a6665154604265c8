"""Parts of the live graph against the code that analyses a whole recording."""

import numpy as np
import pytest

from imunet import Recording, load_model
from imunet.compiler.control import repeat
from imunet.compiler.state import Number, State, when
from imunet.compiler.storage import Table
from imunet.compiler.tensors import FLOAT, concat, constant
from imunet.live.classifying import Classifier, frames_late
from imunet.live.clock import ClockParams, Grid
from imunet.live.decoding import StreamDecoder
from imunet.live.finding import Finder
from imunet.live.resampling import Resampler
from imunet.models.frames.export import export_classifier
from imunet.runtime.decoding import decode_labels
from imunet.runtime.metadata import Decoding
from imunet.runtime.rules.voting import MajorityVoter
from imunet.signals.resampling import resample
from tests.compiler.running import gathered
from tests.formats.test_version_2 import STORED
from tests.networks.variants import CHANNELS, VARIANTS, random_signal, untrained


class Loop(State):
    passes: Number

    def run(self, passes, body):
        def step():
            body(self.passes)
            self.passes = self.passes + 1

        repeat(lambda: self.passes < passes, step)


@pytest.mark.parametrize("rate_hz", [12.5, 25, 50, 97.02])
@pytest.mark.parametrize("length", [1, 7, 300])
def test_resampling_in_steps_equals_resampling_at_once(rate_hz, length):
    samples = np.random.default_rng(length).normal(size=(length, 3)).astype(np.float32)
    expected = resample(samples, rate_hz, 25)

    resampler, table = Resampler(clock := ClockParams(CHANNELS[:3], [0, 1, 2], True, 100, 1), 25), Table(3)

    def trace(zero):
        rows, count = constant(np.pad(samples, [(clock.kept_rows - length, 0), (0, 0)]), FLOAT), zero + length
        resampler.set_rate(zero + rate_hz)
        for stop in range(128, len(expected) + 129, 128):
            grid = Grid(
                zero + rate_hz, zero, count, count, zero < 1, count < stop * rate_hz / 25, rows, clock.kept_rows
            )
            table.append(resampler.samples(grid, zero + stop, 128))

    got = gathered(trace, table, resampler.state)
    np.testing.assert_allclose(got, np.pad(expected, [(0, len(got) - len(expected)), (0, 0)], "edge"), atol=1e-5)


@pytest.mark.parametrize("name", [name for name in VARIANTS if name != "two-way lstm"])
def test_live_frames_equal_those_of_the_whole_recording(name):
    model = export_classifier(untrained(name), random_signal(6, 100))
    recording = Recording(random_signal(1, 1563)[0].T.numpy(), CHANNELS, 25)
    expected, late, stride = model.probabilities(recording), frames_late(model), model.classifier.stride
    steps = 2 if model.is_causal else 1
    classifier = Classifier(model, per_step=3, kept=3 * steps, most_behind=9 * model.is_causal)
    loop, table = Loop(), Table(expected.shape[1])

    def step(done):
        for before in range(steps):
            rows = np.minimum(3 * (done * steps + before) * stride + np.arange(3 * stride), len(recording) - 1)
            classifier.push(constant(recording.samples, FLOAT)[rows])
        classifier.catch_up(3 * steps * (done + 1), constant([len(expected)]))
        table.append(classifier.frames)

    passes = (len(expected) + late) / (3 * steps)
    got = gathered(lambda _: loop.run(passes, step), table, loop, classifier.buffer, *classifier.states)
    np.testing.assert_allclose(got[late : late + len(expected)], expected, atol=1e-4)


@pytest.mark.parametrize(("name", "imus"), [("finder", 1), ("finder", 2), (STORED / "taught.onnx", 1)])
def test_the_streamlined_finder_answers_as_its_file_does(name, imus):
    model, signal = load_model(name), random_signal(imus, 30 * 16, 6).numpy()
    finder, loop, rows = Finder(model, imus), Loop(), signal.reshape(6 * imus, -1).T

    def step(done):
        finder.push(constant(rows, FLOAT)[done * 16 + np.arange(16)])

    expected, _ = model.run_finder(signal, np.zeros((imus, model.head.state_size), np.float32))
    got = gathered(lambda _: loop.run(30, step), finder.outputs, loop, *finder.buffers)
    np.testing.assert_allclose(got, expected, atol=1e-3)


@pytest.mark.parametrize("labels", [("a", "rest", "b"), ("a", "b", "c")])
def test_the_decoder_ends_the_same_sets_frame_by_frame_as_run_by_run(labels):
    rng = np.random.default_rng(0)
    runs = [*rng.geometric(0.15, 400), 2100, 30, 3]
    leaning = np.repeat(np.eye(3)[[*rng.integers(0, 3, 400), 0, 2, 0]], runs, axis=0)
    probabilities = (0.4 * leaning + 0.6 * rng.dirichlet([1, 1, 1], len(leaning))).astype(np.float32)
    settings, total = Decoding(pause_s=2, min_set_s=3, switch_s=5), len(probabilities)
    voter, loop, table = MajorityVoter(labels, 0.5, settings), Loop(), Table(5)
    decoder = StreamDecoder(voter.decoding, width=3, per_step=1)

    def step(first):
        window = constant(np.pad(probabilities, [(voter.reach,) * 2, (0, 0)]), FLOAT)[first + np.arange(3)]
        decoder.push(voter.votes(window, 1), window[1:2], first, total)
        note()

    def note():
        when(decoder.has_ended(), lambda: table.append(concat(*decoder.ended()).reshape(1, -1)))
        decoder.forget_ended()

    def trace(_):
        loop.run(total, step)
        decoder.finish()
        note()

    expected = np.array([np.hstack(run) for run in decode_labels(labels, 0.5, settings, probabilities)])
    assert (len(expected) > 40, expected[:, 1].max() / 2) == (True, 900)
    np.testing.assert_allclose(gathered(trace, table, loop, *decoder.states), expected, rtol=1e-5)

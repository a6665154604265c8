"""A loaded ONNX model."""

import copy
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

import numpy as np
import onnxruntime
from numpy.typing import ArrayLike

from imunet.counting import learned
from imunet.counting.boundaries import around
from imunet.counting.distance import PATTERN_S
from imunet.errors import ImunetError, suggest
from imunet.files import PathLike, read_bytes, shipped
from imunet.mounting import NUMBERED_MOUNTINGS, parse_mounting
from imunet.recording import Array, Recording
from imunet.results import Count
from imunet.runtime.decoding import LabelDecoder
from imunet.runtime.distance_outputs import confirmed_minima
from imunet.runtime.inputs import check_gravity, model_signal, mounting_rotation
from imunet.runtime.metadata import METADATA_KEY, ClassifierInfo, CounterInfo, Decoding, ModelInfo
from imunet.runtime.rules.mounting import MountingFilter, Reading
from imunet.runtime.rules.naming import Namer
from imunet.runtime.windows import checked_signals, mean_outputs
from imunet.settings import Overrides, override_pairs
from imunet.text import parse_json

# A causal model takes a long recording in chunks of this many frames, which bounds its memory.
CHUNK_FRAMES = 1024
# The metadata keys of the files that are for apps, and no model files.
LIVE_KEY, WINDOW_KEY = "imunet_live", "imunet_window"
NO_SET = np.zeros((1, 6, 0), np.float32)


def open_session(content: bytes, pools_memory: bool = True) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.enable_cpu_mem_arena = options.enable_mem_reuse = pools_memory
    options.intra_op_num_threads = 1
    options.log_severity_level = 4
    return onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])


def chunks(signal: Array, stride: int, delay_frames: int, most_frames: int | None = CHUNK_FRAMES) -> Iterator[Array]:
    """Cut `[batch, channel, time]` into whole frames.

    Holding the last sample fills the last frame, and draws out the answers that are still delayed.
    """
    tail = -signal.shape[-1] % stride + delay_frames * stride
    signal = np.pad(signal, [(0, 0), (0, 0), (0, tail)], "edge")
    step = most_frames * stride if most_frames else signal.shape[-1]
    for start in range(0, signal.shape[-1], step):
        yield np.ascontiguousarray(signal[..., start : start + step])


class Model:
    """An exported classifier, a finder or counting head, or both, run by ONNX Runtime on one thread.

    Attributes:
        info: The file's metadata.
        content: The file's bytes.
    """

    def __init__(self, content: bytes, source: str = "model") -> None:
        self.content, self.source = content, source
        try:
            self._session = open_session(content)
        except Exception as error:  # ONNX Runtime's exceptions share no narrower base
            raise ImunetError(
                f"{source}: is damaged, or not an ONNX model that this ONNX Runtime can load. "
                "Copy it again, or make it anew with `imunet export`."
            ) from error
        metadata = self._session.get_modelmeta().custom_metadata_map
        if LIVE_KEY in metadata or WINDOW_KEY in metadata:
            kind = "live graph" if LIVE_KEY in metadata else "window file"
            raise ImunetError(f"{source}: is a {kind}, which is for apps. Give the model that it was exported from.")
        if METADATA_KEY not in metadata:
            raise ImunetError(
                f"{source}: is an ONNX file without imunet's metadata, so its labels and channels are unknown. "
                "Use a model written by `imunet train` or `imunet export`."
            )
        self._read_metadata(metadata[METADATA_KEY])

    def _read_metadata(self, text: str) -> None:
        self.info = ModelInfo.parse(parse_json(text, self.source), self.source)
        classifier = self.info.classifier
        self._states = [f"state_{index}" for index in range(len(classifier.states if classifier else ()))]
        self._columns = ["probabilities", "embedding"][: 1 + bool(classifier and classifier.embedding_size)]

    def __repr__(self) -> str:
        return f"<Model {self.source}>"

    @property
    def classifier(self) -> ClassifierInfo:
        if self.info.classifier is None:
            raise ImunetError(
                f"{self.source}: only counts, and recognises no exercises. Use it with `imunet count --model`."
            )
        return self.info.classifier

    @property
    def has_finder(self) -> bool:
        return bool(self.info.counter and self.info.counter.finding)

    @property
    def counts_by_distance(self) -> bool:
        """Whether its classifier's distance head counts, and no counter beside it."""
        return self.info.counter is None and self.classifier.has_distance

    @property
    def head(self) -> CounterInfo:
        assert self.info.counter is not None
        return self.info.counter

    @property
    def is_causal(self) -> bool:
        """Whether the classifier keeps a state. If there is a finder, the last state is that one's."""
        return len(self._states) > self.has_finder

    @property
    def labels(self) -> Array:
        """The classes that it was trained on, in the order of the columns of `predict_proba`."""
        info, names = self.classifier, np.array(self.classifier.labels)
        return names == "True" if info.has_boolean_labels else names.astype(int if info.has_integer_labels else str)

    def predict(self, x: ArrayLike, *, rate_hz: float | None = None, mounting: str | None = None) -> Array:
        """One label for each window. A taught model also gives its taught names, and `other`.

        Args:
            x: `[window, channel, time]`, with the channels of `classifier.channels`, in m/s² and rad/s.
                Zeros that pad a window are left out.
            rate_hz: Samples per second; by default those of the windows that it was trained on, or else its own.
            mounting: How the sensor was worn, such as `left,+x`.
        """
        return self._labels_of(self._read_windows(x, rate_hz, mounting))

    def predict_proba(self, x: ArrayLike, *, rate_hz: float | None = None, mounting: str | None = None) -> Array:
        """`[window, class]`: the mean probability of each of `labels`. It takes what `predict` does."""
        return np.array([each.probabilities for each in self._read_windows(x, rate_hz, mounting)], np.float32)

    def embed(self, x: ArrayLike, *, rate_hz: float | None = None, mounting: str | None = None) -> Array:
        """`[window, feature]`: unit vectors, close for like movements. It takes what `predict` does."""
        self.require_embedding()
        return np.array([each.embedding for each in self._read_windows(x, rate_hz, mounting)], np.float32)

    def _read_windows(self, x: ArrayLike, rate_hz: float | None, mounting: str | None) -> list[Reading]:
        info, mounting = self.classifier, None if mounting is None else parse_mounting(mounting)
        signals, turn = checked_signals(x, rate_hz, info), mounting_rotation(mounting, info).T
        return self._read_signals([turn @ each for each in signals], [mounting] * len(signals))

    def _read_signals(self, signals: Sequence[Array], mountings: Sequence[str | None]) -> list[Reading]:
        """Each is `[channel, time]` at the model's rate, and already turned for its mounting."""
        info = self.classifier
        means = mean_outputs(lambda some: self.answer(some, self.fresh_state(len(some)))[0], signals, info)
        inference, stated = MountingFilter(info, may_be_rest=True), map(NUMBERED_MOUNTINGS.index, mountings)
        return [inference.read(mean, np.float64(number)) for mean, number in zip(means, stated, strict=True)]

    def _labels_of(self, readings: Sequence[Reading]) -> Array:
        if self.classifier.examples:
            namer = Namer(self.classifier)
            return np.array([namer.labels[int(namer.name_of(each).label)] for each in readings])
        return self.labels[[each.probabilities.argmax() for each in readings]]

    def require_embedding(self) -> None:
        if not self.classifier.embedding_size:
            raise ImunetError(f"{self.source}: gives no embedding. Use gym-wrist, or export a network's run again.")

    def fresh_state(self, batch: int = 1) -> list[Array]:
        return [np.zeros((batch, *shape[1:]), np.float32) for shape in self.classifier.states]

    def classify(self, signal: Array, state: Sequence[Array]) -> tuple[Array, list[Array]]:
        """One call of the graph: `[batch, channel, time]` to `[batch, frame, class]` and the next state."""
        return self._run(self._columns[:1], signal, state)

    def answer(self, signal: Array, state: Sequence[Array]) -> tuple[Array, list[Array]]:
        """The same, with each frame's embedding after its probabilities."""
        return self._run(self._columns, signal, state)

    def read_set(self, set_signal: Array) -> tuple[Array, Array]:
        """Count one whole set: `[imu, 6, time]` to each frame's progress and period."""
        progress, period_s = self._session.run(["progress", "period_s"], self._head_inputs(set_signal))
        return progress, period_s

    def run_finder(self, set_signal: Array, state: Array) -> tuple[Array, Array]:
        """One call of the finder: `[imu, 6, time]` to `[frame, output]` and its next state."""
        name = self._states[-1] if self._states else "set_state"
        frames, state = self._session.run(["sightings", f"next_{name}"], self._head_inputs(set_signal) | {name: state})
        return frames, state

    sight = run_finder

    def frames(self, recording: Recording) -> Array:
        """Each frame's probabilities and then its embedding. Frame `i` starts at `i * classifier.frame_s`."""
        return self._label(recording, self._columns)

    def probabilities(self, recording: Recording) -> Array:
        """`[frame, class]`, where frame `i` starts at `i * classifier.frame_s`."""
        return self._label(recording, self._columns[:1])

    def distance(self, recording: Recording) -> Array:
        """A distance head's output for each frame. It is near 1 in rest, and dips once in each repetition."""
        if not self.classifier.has_distance:
            raise ImunetError(f"{self.source}: has no distance head. Train `tcn-distance` or `lstm-distance`.")
        return self._label(recording, ["distance"])[:, 0]

    def decoder(self) -> LabelDecoder:
        """A fresh decoder, which turns chunks of `probabilities` into sets."""
        return LabelDecoder(self.classifier)

    def trace(self, recording: Recording) -> learned.Trace:
        """The count of a recording of one set, with the curves behind it."""
        if self.counts_by_distance:
            check_gravity(recording, self.classifier)
            minima_s = confirmed_minima(curve := self.distance(recording), self.classifier)
            minima_s, curve_s = minima_s[minima_s > 0], (np.arange(len(curve)) + 0.5) * self.classifier.frame_s
            count = learned.place_around(recording.cut, minima_s, 0, recording.duration_s)
        elif self.head.method:
            inputs = self._head_inputs(learned.head_input(recording))
            curve, minima_s = self._session.run(["set_distance", "minima_s"], inputs)
            curve_s = np.arange(len(curve)) / self.head.rate_hz + PATTERN_S / 2
            count = around(minima_s.astype(float), recording.duration_s)
        else:
            return learned.trace(recording, self.read_set, self.head.stride)
        time_s = np.arange(0, recording.duration_s, 1 / learned.HEAD_RATE_HZ)
        return learned.Trace(count, None, np.interp(time_s, curve_s, curve), minima_s)

    def count(self, recording: Recording) -> Count:
        return self.trace(recording).count

    def _label(self, recording: Recording, columns: list[str]) -> Array:
        info = self.classifier
        signal = model_signal(recording, info).T[None]
        state, parts = self.fresh_state(), []
        for chunk in chunks(signal, info.stride, info.delay_frames, CHUNK_FRAMES if self.is_causal else None):
            frames, state = self._run(columns, chunk, state)
            parts.append(frames[0])
        return np.concatenate(parts)[info.delay_frames :]

    def _run(self, columns: list[str], signal: Array, state: Sequence[Array]) -> tuple[Array, list[Array]]:
        inputs = dict(zip(self._states, state, strict=True), signal=signal)
        wanted = [*columns, *(f"next_{name}" for name in self._states)]
        outputs = self._session.run(wanted, inputs | ({"set_signal": NO_SET} if self.info.counter else {}))
        parts = [np.atleast_3d(each) for each in outputs[: len(columns)]]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1), outputs[len(columns) :]

    def _head_inputs(self, set_signal: Array) -> dict[str, Array]:
        """Every input must be given, so a classifier gets one frame of nothing."""
        if (info := self.info.classifier) is None:
            return {"set_signal": set_signal} | ({"set_state": NO_SET[:, 0]} if self.has_finder else {})
        idle = np.zeros((1, len(info.channels), info.stride), np.float32)
        return dict(zip(self._states, self.fresh_state(), strict=True), signal=idle, set_signal=set_signal)


def with_info(model: Model, info: ModelInfo) -> Model:
    """The same graph with other metadata."""
    import onnx  # which is slow to import, and not needed to run a model

    graph = onnx.load_from_string(model.content)
    onnx.helper.set_model_props(graph, {METADATA_KEY: (described := info.to_json())})
    changed = copy.copy(model)  # which shares its session
    changed.content = graph.SerializeToString()
    changed._read_metadata(described)
    return changed


def with_classifier(model: Model, **changes: object) -> Model:
    """The same graph, with these fields of its `ClassifierInfo` changed."""
    return with_info(model, model.info.model_copy(update={"classifier": model.classifier.model_copy(update=changes)}))


def with_decoding(model: Model, overrides: Overrides) -> Model:
    """The model with overrides such as `decoding.pause_s=6`. They are the settings that need no training."""
    changes = {}
    for key, value in override_pairs(overrides):
        section, _, name = key.lower().partition(".")
        if section != "decoding" or not name:
            keys = [f"decoding.{each}" for each in Decoding.model_fields]
            raise ImunetError(
                f"'{key}' cannot be changed without training again, as decoding.* can. {suggest(key, keys)}"
            )
        changes[name] = value
    if not changes:
        return model
    return with_classifier(model, decoding=Decoding.parse(model.classifier.decoding.model_dump() | changes, "decoding"))


def open_model(model: PathLike) -> Model:
    """Load an `.onnx` file by path, or a shipped one by name."""
    if Path(model).is_file():
        return Model(read_bytes(model), str(model))
    return shipped_model(str(model))


@cache
def shipped_model(name: str) -> Model:
    known = shipped("exported_models", ".onnx")
    if name not in known:
        raise ImunetError(f"{name}: is not a run folder, a file or a shipped model. {suggest(name, known)}")
    return Model(read_bytes(known[name]), name)

"""A loaded ONNX model."""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import onnxruntime

from imunet.counting import learned
from imunet.errors import ImunetError, suggest
from imunet.files import PathLike, read_bytes, shipped
from imunet.recording import Array, Recording
from imunet.results import Count
from imunet.runtime.decoding import Decoder
from imunet.runtime.inputs import model_signal
from imunet.runtime.metadata import METADATA_KEY, ClassifierInfo, ModelInfo

# A causal model takes a long recording in chunks of this many frames, which bounds its memory.
CHUNK_FRAMES = 1024
NO_SET = np.zeros((1, 6, 0), np.float32)


def open_session(content: bytes, threads: int = 1) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    options.log_severity_level = 4
    return onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])


class Model:
    """An exported classifier, counting head, or both, run by ONNX Runtime on one thread.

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
        try:
            described = json.loads(self._session.get_modelmeta().custom_metadata_map[METADATA_KEY])
        except (KeyError, ValueError):
            raise ImunetError(
                f"{source}: is an ONNX file without imunet's metadata, so its labels and channels are unknown. "
                "Use a model written by `imunet train` or `imunet export`."
            ) from None
        self.info = ModelInfo.parse(described, source)
        self._states = [
            f"state_{index}" for index in range(len(self.info.classifier.states if self.info.classifier else ()))
        ]
        self._answers = ["probabilities", *(f"next_{name}" for name in self._states)]

    def __repr__(self) -> str:
        return f"<Model {self.source}>"

    @property
    def classifier(self) -> ClassifierInfo:
        if self.info.classifier is None:
            raise ImunetError(
                f"{self.source}: only counts, and recognises no exercises. Use it with `imunet count --model`."
            )
        return self.info.classifier

    def fresh_state(self, batch: int = 1) -> list[Array]:
        return [np.zeros((batch, *shape[1:]), np.float32) for shape in self.classifier.states]

    def classify(self, signal: Array, state: Sequence[Array]) -> tuple[Array, list[Array]]:
        """One call of the graph: `[batch, channel, time]` to `[batch, frame, class]` and the next state."""
        probabilities, *next_state = self._session.run(self._answers, self._inputs(signal, state, NO_SET))
        return probabilities, next_state

    def read_set(self, set_signal: Array) -> tuple[Array, Array]:
        """One call of the counting head: `[imu, 6, time]` to each frame's progress and period."""
        inputs = {"set_signal": set_signal}
        if info := self.info.classifier:
            idle = np.zeros((1, len(info.channels), info.stride), np.float32)
            inputs = self._inputs(idle, self.fresh_state(), set_signal)
        progress, period_s = self._session.run(["progress", "period_s"], inputs)
        return progress, period_s

    def probabilities(self, recording: Recording) -> Array:
        """`[frame, class]`, where frame `i` starts at `i * classifier.frame_s`."""
        info = self.classifier
        signal = model_signal(recording, info).T[None]
        # Holding the last sample fills the last frame, and draws out the answers that are still delayed.
        tail = -signal.shape[-1] % info.stride + info.delay_frames * info.stride
        signal = np.pad(signal, [(0, 0), (0, 0), (0, tail)], "edge")
        step = CHUNK_FRAMES * info.stride if info.states else signal.shape[-1]
        state, parts = self.fresh_state(), []
        for start in range(0, signal.shape[-1], step):
            frames, state = self.classify(np.ascontiguousarray(signal[..., start : start + step]), state)
            parts.append(frames[0])
        return np.concatenate(parts)[info.delay_frames :]

    def decoder(self) -> Decoder:
        return Decoder(self.classifier.labels, self.classifier.frame_s, self.classifier.decoding)

    def count(self, recording: Recording) -> Count:
        return learned.count(recording, self.read_set)

    def _inputs(self, signal: Array, state: Sequence[Array], set_signal: Array) -> dict[str, Array]:
        inputs = dict(zip(self._states, state, strict=True), signal=signal)
        if self.info.counter:
            inputs["set_signal"] = set_signal
        return inputs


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

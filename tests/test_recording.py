import numpy as np
import pytest

from imunet import ImunetError, Recording
from imunet.files import atomic_path
from tests.synthetic import WRIST


@pytest.mark.parametrize(
    ("samples", "channels", "rate_hz", "message"),
    [
        (np.zeros((6, 10)), WRIST, 50, "shape"),
        (np.zeros((10, 6)), WRIST, 0, "rate_hz"),
        (np.zeros((10, 2)), WRIST[:2], 50, "wrist_acc_z missing"),
        (np.zeros((10, 3)), ["ax", "ay", "az"], 50, "unknown channels"),
        (np.zeros((10, 6)), WRIST[:3] * 2, 50, "twice"),
        (np.full((10, 6), np.nan), WRIST, 50, "NaN"),
    ],
)
def test_refuses_what_is_not_a_recording(samples, channels, rate_hz, message):
    with pytest.raises(ImunetError, match=message):
        Recording(samples, channels, rate_hz)


def test_cuts_and_stretches_keep_track_of_gaps():
    recording = Recording(np.arange(600).reshape(100, 6), WRIST, 10, gaps=((2.0, 3.0), (8.0, 10.0)))
    assert recording.cut(2.5, 9).gaps == ((0.0, 0.5), (5.5, 6.5))
    parts = [(start_s, part.duration_s, part.samples[0, 0]) for start_s, part in recording.stretches()]
    assert parts == [(0.0, 2.0, 0), (3.0, 5.0, 180)]


def test_a_failed_write_keeps_the_old_file_and_leaves_no_scraps(tmp_path):
    target = tmp_path / "model.onnx"
    target.write_text("good")

    def fill_the_disk():
        with atomic_path(target) as scratch:
            scratch.write_text("half")
            raise OSError(28, "No space left on device")

    with pytest.raises(ImunetError, match="No space left"):
        fill_the_disk()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("model.onnx", "good")]

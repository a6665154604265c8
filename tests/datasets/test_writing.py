from dataclasses import replace

import pytest

import imunet
from imunet import Dataset
from imunet.datasets.writing import LabelledSet, write_dataset, write_recording
from tests import synthetic


def test_an_empty_folder_is_filled_and_no_file_is_named_as_a_windows_device(tmp_path):
    (out := tmp_path / "empty").mkdir()
    inode = out.stat().st_ino
    write_dataset(out, [("Aux", synthetic.one_set(), [LabelledSet("p0", "curl")])], {})
    assert out.stat().st_ino == inode
    assert Dataset(out).recordings == ["Aux_"]
    assert list(tmp_path.iterdir()) == [out]


def test_a_lost_imu_is_still_lost_when_the_recording_is_read_again(tmp_path):
    recording = replace(synthetic.on_body(synthetic.one_set()), lost_imus=[("elbow", 4.0, 6.0)])
    write_recording(recording, tmp_path / "day.csv")
    ((position, *span_s),) = imunet.read(tmp_path / "day.csv").lost_imus
    assert (position, span_s) == ("elbow", pytest.approx([4, 6], abs=0.05))

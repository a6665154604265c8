"""A user's own network gets all that the built-in ones do."""

import numpy as np
import pytest
import torch
from torch import nn

import imunet
from imunet import Dataset, ImunetError
from imunet.models.frames.custom import CustomBackbone
from imunet.models.frames.export import export_classifier
from imunet.models.memory import Memory
from imunet.training.config import load_config
from tests import synthetic

BRIEF = {"training.epochs": 1, "training.steps_per_epoch": 60, "training.window_s": 12, "training.learning_rate": 0.02}
ONCE = BRIEF | {"training.steps_per_epoch": 1}


def convolutions(n_in):
    layers = nn.Conv1d(n_in, 32, 9, 4), nn.BatchNorm1d(32), nn.ReLU(), nn.Conv1d(32, 32, 9), nn.ReLU(), nn.MaxPool1d(2)
    return nn.Sequential(*layers)


def pooled(n_in):
    return nn.Sequential(nn.Conv1d(n_in, 16, 5), nn.ReLU(), nn.AdaptiveAvgPool1d(1))


class Recurrent(nn.Module):
    def __init__(self, n_in):
        super().__init__()
        self.gru = nn.GRU(n_in, 8, batch_first=True, bidirectional=True)

    def forward(self, x):
        return self.gru(x[..., ::5].transpose(1, 2))[0].transpose(1, 2)


class Attention(nn.Module):
    def __init__(self, n_in):
        super().__init__()
        self.patches = nn.Conv1d(n_in, 16, 10, 10)
        self.encoder = nn.TransformerEncoder(nn.TransformerEncoderLayer(16, 2, 32, batch_first=True), 1)

    def forward(self, x):
        return self.encoder(self.patches(x).transpose(1, 2)).transpose(1, 2)


class Spectral(nn.Conv1d):
    def __init__(self, n_in):
        super().__init__(n_in, 4, 1)

    def forward(self, x):
        return super().forward(torch.fft.fft(x).abs()[..., :30])


def test_it_is_trained_scored_and_exported_as_int8_without_its_code(data, tmp_path):
    run = imunet.train("tcn", data, tmp_path / "run", overrides=BRIEF, backbone=convolutions)
    assert run.evaluations[0].scores["set_f1"] == 1
    small = imunet.export(run, tmp_path / "small.onnx", int8=True)
    assert small.stat().st_size < 0.5 * (run.folder / "model.onnx").stat().st_size
    assert [each.label for each in imunet.analyze(data / "recordings/day0.parquet", small).sets] == ["curl", "raise"]
    with pytest.raises(ImunetError, match="backbone=make"):
        imunet.ExerciseModule.load_from_checkpoint(run.folder / "checkpoints/best.ckpt")
    with pytest.raises(ImunetError, match="stream"):
        imunet.export(run, tmp_path / "live.onnx", live=True)


@pytest.mark.parametrize(("make", "width", "stride"), [(Recurrent, 16, 5), (Attention, 16, 10), (pooled, 16, 300)])
def test_each_family_of_network_is_measured_and_exported(data, make, width, stride):
    windows = imunet.ExerciseDataModule("tcn", data, overrides=ONCE | {"decoding.find_by": "labels"})
    module = imunet.ExerciseModule(windows.config, windows.task, make)
    info = export_classifier(module, windows.examples()).classifier
    assert (module.network.backbone.width, info.stride) == (width, stride)


def test_frames_keep_their_time_across_windows():
    backbone = CustomBackbone(lambda n_in: nn.AvgPool1d(4), 1, 42)
    frames = backbone(torch.arange(100.0).reshape(1, 1, 1, -1), Memory())
    assert frames.flatten().tolist() == [1.5 + 4 * frame for frame in range(25)]


def test_one_that_cannot_be_exported_says_why_and_keeps_its_checkpoint(data, tmp_path):
    with pytest.raises(ImunetError, match=r"(?s)cannot be exported.*fft.*best\.ckpt"):
        imunet.train("tcn", data, tmp_path, overrides=ONCE, backbone=Spectral)
    module = imunet.ExerciseModule.load_from_checkpoint(tmp_path / "checkpoints/best.ckpt", backbone=Spectral)
    assert module(torch.zeros(1, 6, 300)).shape == (1, 3, 30)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (convolutions(15), "not a function"),
        (lambda n_in: None, "returned a NoneType"),
        (lambda n_in: nn.Conv1d(6, 4, 3), r"failed on input of shape \[2, 15, 300\]"),
        (lambda n_in: nn.Flatten(), r"x\[\.\.\., None\]"),
    ],
)
def test_a_wrong_backbone_fails_before_anything_is_written(data, tmp_path, make, message):
    with pytest.raises(ImunetError, match=message):
        imunet.train("tcn", data, tmp_path / "run", overrides=ONCE | {"decoding.find_by": "labels"}, backbone=make)
    assert not (tmp_path / "run").exists()


def test_it_is_compared_with_a_built_in_model_but_never_mistaken_for_another(tmp_path):
    windows = Dataset.from_windows(*synthetic.windows(), rate_hz=50)
    options = {"folds": 2, "overrides": BRIEF | {"training.steps_per_epoch": 10, "split.test": "p0,p1"}}
    forest = "forest:model.parameters.n_estimators=5"
    table = imunet.compare({"mine": pooled, "forest": forest}, windows, tmp_path, **options).to_frame()
    assert table.index.tolist() == ["mine", "forest"]
    assert np.all(table["macro_f1"] > 0.9)
    imunet.compare({"mine": Recurrent}, windows, tmp_path, **options)
    first, second = (load_config(tmp_path / name / "fold-0/config.yaml").model.digest for name in ("mine", "mine-2"))
    assert first != second


def test_a_batch_of_one_is_refused_only_where_the_backbone_cannot_train_on_it(data, tmp_path):
    def normalised(n_in):
        return nn.Sequential(pooled(n_in), nn.BatchNorm1d(16))

    one = ONCE | {"training.batch_size": 1, "decoding.find_by": "labels"}
    with pytest.raises(ImunetError, match=r"training\.batch_size to 2"):
        imunet.train("tcn", data, tmp_path / "run", overrides=one, backbone=normalised)
    assert not (tmp_path / "run").exists()
    assert imunet.train("tcn", data, tmp_path / "run", overrides=one, backbone=pooled).evaluations

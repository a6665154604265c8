"""What a subclass of `ExerciseModule` trains is what is exported, or else the export is refused."""

import numpy as np
import pytest
import pytorch_lightning as pl
import torch
from torch import nn
from torch.nn import functional

import imunet
from imunet import ExerciseDataModule, ExerciseModule, ImunetError
from imunet.training.checkpoints import SafeCheckpointIO, read_checkpoint
from tests.synthetic import TINY
from tests.training.test_own_trainer import QUIET

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
BRIEF = {"training.epochs": 1, "training.steps_per_epoch": 4, "training.window_s": 12, "decoding.find_by": "labels"}
SMALL = {"lstm": BRIEF | {"model.hidden": 8}, "tcn": TINY | BRIEF, "tcn-causal": TINY | BRIEF}


class Weighted(ExerciseModule):
    def __init__(self, config, task, rest_weight=0.2):
        super().__init__(config, task)
        self.save_hyperparameters()
        self.criterion = nn.CrossEntropyLoss(torch.tensor([rest_weight, 1, 1]), ignore_index=-1)

    def loss(self, logits, classes):
        return self.criterion(logits, classes)

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), self.lr)


class SecondHead(ExerciseModule):
    def __init__(self, config, task):
        super().__init__(config, task)
        self.second = nn.Conv2d(self.network.backbone.width, len(self.task.labels), 1)
        self.register_buffer("prior", torch.tensor([-1.0, 2, 0])[:, None])

    def forward(self, signal):
        features = self.network.features(0.5 * signal)
        return (self.network.class_head(features) + 5 * self.second(features))[:, :, 0] + self.prior


class Centred(ExerciseModule):
    def forward(self, signal):
        return 5 * super().forward(signal - signal.mean(dim=-1, keepdim=True))


class Replaced(ExerciseModule):
    def __init__(self, config, task):
        super().__init__(config, task)
        self.network.backbone.dropout = nn.Tanh()


def fitted(kind, data, config="lstm"):
    windows = ExerciseDataModule(config, data, overrides=SMALL[config])
    module, trainer = kind(windows.config, windows.task), pl.Trainer(max_epochs=1, limit_val_batches=0, **QUIET)
    trainer.fit(module, windows)
    return module, trainer


def assert_answers_as(module, model, data):
    recording = imunet.read(data / "recordings/day0.parquet")
    recording = imunet.Recording(recording.samples[: 2 * 8 * 120 : 2], recording.channels, 25)
    with torch.no_grad():
        expected = module.eval().predict_step(torch.tensor(recording.samples.T[None]), 0)[0]
    np.testing.assert_allclose(imunet.load_model(model).probabilities(recording), expected, atol=1e-3)


@pytest.mark.parametrize("config", SMALL)
@pytest.mark.parametrize(("kind", "streams"), [(SecondHead, True), (Centred, False), (Replaced, True)])
def test_its_own_answers_are_exported_and_its_checkpoint_asks_for_it(kind, streams, config, data, tmp_path):
    module, trainer = fitted(kind, data, config)
    path = imunet.export(module.train(), tmp_path / "module.onnx")
    assert module.training
    assert_answers_as(module, path, data)
    model = imunet.load_model(path)
    assert (model.is_causal or model.classifier.reach_frames is not None) == streams

    trainer.save_checkpoint(checkpoint := tmp_path / "own.ckpt")
    for wrong in (None, Weighted):
        with pytest.raises(ImunetError, match=f"module={kind.__name__}"):
            imunet.export(checkpoint, tmp_path / "refused.onnx", module=wrong)
    with pytest.raises(ImunetError, match=kind.__name__):
        ExerciseModule.load_from_checkpoint(checkpoint)
    assert not (tmp_path / "refused.onnx").exists()
    assert_answers_as(module, imunet.export(checkpoint, tmp_path / "checkpoint.onnx", module=kind), data)


def test_one_that_only_trains_otherwise_is_exported_without_its_class(data, tmp_path):
    module, trainer = fitted(Weighted, data)
    assert isinstance(trainer.optimizers[0], torch.optim.SGD)
    trainer.save_checkpoint(checkpoint := tmp_path / "own.ckpt")
    assert read_checkpoint(checkpoint)["imunet"]["module"].endswith("test_own_module.Weighted")
    assert_answers_as(module, imunet.export(checkpoint, tmp_path / "own.onnx"), data)
    assert imunet.evaluate(module, data).scores == imunet.evaluate(checkpoint, data, module=Weighted).scores

    unnamed = read_checkpoint(checkpoint)
    del unnamed["imunet"]["module"]
    SafeCheckpointIO().save_checkpoint(unnamed, checkpoint)
    with pytest.raises(ImunetError, match=r"criterion\.weight.*`module`"):
        imunet.export(checkpoint, tmp_path / "own.onnx")


def test_a_finished_run_needs_no_class_and_streams(data, tmp_path):
    run = imunet.train("lstm", data, tmp_path / "run", overrides=SMALL["lstm"], module=SecondHead)
    module = SecondHead.load_from_checkpoint(run.folder / "checkpoints/best.ckpt")
    assert_answers_as(module, run, data)
    assert_answers_as(module, imunet.export(run, tmp_path / "again.onnx"), data)
    imunet.export(run, tmp_path / "live.onnx", live=True, int8=True)
    with pytest.raises(ImunetError, match="with the module SecondHead"):
        imunet.train("lstm", data, tmp_path / "run", overrides=SMALL["lstm"], resume=True)
    with pytest.raises(ImunetError, match="module=SecondHead"):
        imunet.train("finetune", data, tmp_path / "tuned", init=run)


def test_its_loss_is_what_train_tune_and_compare_lower(data, tmp_path):
    class Constant(ExerciseModule):
        def loss(self, logits, classes):
            calls.append((logits.shape[:2], classes.shape[1] - logits.shape[2]))
            return 0 * logits.sum() + 7

    calls = []
    imunet.tune("lstm", data, tmp_path / "tune", trials=1, overrides=SMALL["lstm"], module=Constant)
    assert calls[0] == ((16, 3), 0)
    run = imunet.train("lstm", data, tmp_path / "run", overrides=SMALL["lstm"], module=Constant)
    assert (run.folder / "curves.csv").read_text().splitlines()[1].startswith("1,7.0,")
    imunet.compare([Constant], data, tmp_path / "compare", overrides=SMALL["tcn"] | {"split.test": "p0"})
    assert "1,7.0," in (tmp_path / "compare/Constant/fold-0/curves.csv").read_text()


def test_what_cannot_be_traced_is_refused(data, tmp_path):
    class Branching(ExerciseModule):
        def forward(self, signal):
            return super().forward(signal) * (9 if len(signal) > 1 else 1)

    with pytest.raises(ImunetError, match="Branching cannot be exported.*other answers"):  # noqa: RUF043
        imunet.export(fitted(Branching, data)[0], tmp_path / "model.onnx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("config", "module", "message"), [("lstm", nn.Linear, "subclass"), ("svm", Weighted, "no baseline")]
)
def test_a_wrong_module_fails_before_anything_is_written(config, module, message, data, tmp_path):
    with pytest.raises(ImunetError, match=message):
        imunet.train(config, data, tmp_path / "run", overrides={"decoding.find_by": "labels"}, module=module)
    assert not (tmp_path / "run").exists()


def test_class_weights_are_those_of_torchs_cross_entropy(data):
    overrides = BRIEF | {"training.class_weights.Curl": 3, "training.label_smoothing": 0}
    windows = ExerciseDataModule("lstm", data, overrides=overrides)
    logits, classes = torch.randn(2, 3, 4), torch.tensor([[0, 1, 2, -1], [1, 1, 0, 2]])
    expected = functional.cross_entropy(logits, classes, torch.tensor([1.0, 3, 1]), ignore_index=-1)
    torch.testing.assert_close(ExerciseModule(windows.config, windows.task).loss(logits, classes), expected)
    with pytest.raises(ImunetError, match=r"no label 'curls'.*curl"):
        ExerciseDataModule("lstm", data, overrides=BRIEF | {"training.class_weights": {"curls": 3}})

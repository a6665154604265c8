import pytest

from imunet import ImunetError
from imunet.files import shipped
from imunet.training.config import load_config


@pytest.mark.parametrize("name", shipped("configs", ".yaml"))
def test_a_shipped_config_survives_being_saved(name, tmp_path):
    config = load_config(name, ["split.test=[007,no]"])
    (tmp_path / "saved.yaml").write_text(config.to_yaml())
    assert load_config(tmp_path / "saved.yaml") == config


def test_overrides_are_typed_by_their_key():
    config = load_config(
        "tcn", ["training.learning_rate=1e-3", "model.causal=yes", "split.test=010,no", "model.stem=[8,8]"]
    )
    assert config.training.learning_rate == 0.001
    assert config.model.causal is True
    assert config.split.test == ("010", "no")
    assert config.model.stem == (8, 8)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("training.epoch=3", "training: unknown key 'epoch'. Did you mean 'epochs'"),
        ("trainig.epochs=3", "Did you mean 'training'"),
        ("epochs=3", "Did you mean 'training.epochs'"),
        ("model.dilation=[1]", "model: unknown key 'dilation'. Did you mean 'dilations'"),
        ("training.epochs=many", "training.epochs: .*integer.*'many'"),
        ("training.learning_rate=nan", "finite"),
        ("model.kind=tnc", "tcn"),
        ("split.fold=5", "numbered 0 to 4"),
        ("epochs", "key=value"),
    ],
)
def test_a_bad_override_is_explained(override, message):
    with pytest.raises(ImunetError, match=message):
        load_config("tcn", [override])


def test_an_unknown_name_suggests_a_shipped_one():
    with pytest.raises(ImunetError, match="Did you mean 'lstm'"):
        load_config("lstn")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_reads_the_same_however_saved(tmp_path, encoding):
    text = "# réglages\r\nTraining :\r\n\tEpochs: 3  \r\n\r\n\tlearning_rate: 0,002\r\nmodel:\r\n  kind: LSTM\r\n"
    (tmp_path / "mine.yaml").write_bytes(text.encode(encoding))
    config = load_config(tmp_path / "mine.yaml")
    assert (config.training.epochs, config.training.learning_rate, config.model.kind) == (3, 0.002, "lstm")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nseed: 2\n", "line 2.*given twice"),
        ("format_version: 2\nnovelty: 1\n", "Upgrade imunet"),
        ("seed: !!python/object/apply:os.getpid []\n", "not valid YAML"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(ImunetError, match=message):
        load_config(tmp_path / "mine.yaml")

"""Importing what Edge Impulse, aeon and sktime write."""

import json

import numpy as np
import pytest

import imunet
from imunet import Dataset, ImunetError
from imunet.datasets.importers import import_dataset
from tests import synthetic

TAKES = [synthetic.one_set(3, seed=seed).samples.astype(float) for seed in range(3)]
NAMES = [f"{name}.ingestion-5c4b.json" for name in ("training/curl.a3r7", "training/a.b.3r8", "testing/up-down.3r9")]
TOLD = {"columns": "ax,ay,az,gx,gy,gz", "rate_hz": 50}


@pytest.fixture
def export(tmp_path):
    sensors = [{"name": f"acc{axis}", "units": "m/s2"} for axis in "XYZ"]
    for name, samples in zip(NAMES, TAKES, strict=True):
        (path := tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(
            json.dumps({"payload": {"interval_ms": 20, "sensors": sensors, "values": samples[:, :3].tolist()}})
        )
    return tmp_path / "in"


def test_edge_impulses_labels_come_from_its_index(export, tmp_path, caplog):
    stretches = [
        {"label": "rest", "startIndex": 0, "endIndex": 49},
        {"label": "row", "startIndex": 50, "endIndex": 299},
    ]
    labels = (
        {"type": "label", "label": "hammer curl"},
        {"type": "multi-label", "labels": stretches},
        {"type": "unlabeled"},
    )
    files = [{"path": name, "category": "training", "label": label} for name, label in zip(NAMES, labels, strict=True)]
    (export / "info.labels").write_text(json.dumps({"version": 1, "files": files}))
    sets = import_dataset("folders", export, tmp_path / "out").annotations[["label", "start_s", "end_s", "split"]]
    assert sorted(sets.to_numpy().tolist()) == [
        ["hammer curl", 0, 6, "training"],
        ["rest", 0, 1, "training"],
        ["row", 1, 6, "training"],
    ]
    assert "skipped files that have no label: up-down" in caplog.text


@pytest.mark.parametrize("layout", [None, "session/label"])
def test_without_an_index_they_come_before_the_first_dot(export, tmp_path, layout):
    assert import_dataset("folders", export, tmp_path / "out", layout=layout).labels == ["a", "curl", "up-down"]


def test_a_damaged_index_is_named(export, tmp_path):
    (export / "info.labels").write_text('{"files": 3}')
    with pytest.raises(ImunetError, match=r"info\.labels: is not Edge Impulse's list"):
        import_dataset("folders", export, tmp_path / "out")


def ts_file(path, cases, head="@timeStamps false\n@classLabel true curl row"):
    lines = [":".join([*(",".join(map(str, axis)) for axis in samples.T), label]) for label, samples in cases]
    path.write_text("\n".join(["#Two, made up.", "@problemName Made", head, "@data", *lines]).replace("nan", "?"))
    return path


def test_each_case_of_a_ts_file_is_a_set(tmp_path):
    path = ts_file(tmp_path / "a.ts", [("curl", np.r_[TAKES[0][:200], np.full((100, 6), np.nan)]), ("row", TAKES[1])])
    for refused in (lambda: imunet.read(path), lambda: import_dataset("table", path, tmp_path / "out")):
        with pytest.raises(ImunetError, match="imunet import ts"):
            refused()
    with pytest.raises(ImunetError, match=r"--columns.*--rate-hz"):
        import_dataset("ts", path, tmp_path / "out")
    import_dataset("ts", path, tmp_path / "out", **TOLD)
    dataset = Dataset(tmp_path / "out")
    assert dataset.annotations[["label", "end_s"]].to_numpy().tolist() == [["curl", 4], ["row", 6]]
    np.testing.assert_allclose(dataset.read("a_2").samples, TAKES[1], atol=1e-5)


@pytest.mark.parametrize(
    ("head", "channels", "cause"),
    [
        ("@classLabel false", 6, "class labels"),
        ("@timeStamps true\n@classLabel true curl", 6, "time stamps"),
        ("@classLabel true curl", 1, "case 1: is not three or more"),
    ],
)
def test_other_ts_files_are_refused_for_their_cause(tmp_path, head, channels, cause):
    path = ts_file(tmp_path / "a.ts", [("curl", TAKES[0][:, :channels])], head)
    with pytest.raises(ImunetError, match=cause):
        import_dataset("ts", path, tmp_path / "out", **TOLD)

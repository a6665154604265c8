import numpy as np
import pandas as pd
import pytest

from imunet import Dataset, ImunetError
from imunet.datasets import spar
from imunet.datasets.importers import import_dataset
from imunet.signals.filters import low_pass
from tests import synthetic


@pytest.mark.parametrize(
    ("name", "imported", "published"),
    [
        ("ulift", "s00_00", "s00_00"),
        ("cara", "p1_0000", "p1_1590"),
        ("uci_pt", "s1_e1", "s1_e1"),
        ("dsads", "p1_a05", "p1_a05"),
        ("hapt", "exp01_user01", "exp01_user01"),
    ],
)
def test_a_download_becomes_the_benchmark_data(shared, tmp_path, name, imported, published):
    import_dataset(name, shared / "originals" / name, tmp_path / "out")
    dataset = Dataset(tmp_path / "out")
    got = dataset.read(imported)
    expected = pd.read_parquet(shared / "data" / name / "recordings" / f"{published}.parquet")
    assert list(got.channels) == list(expected.columns[1:])
    length, names = min(len(got), len(expected)), got.inertial_channels
    ours, theirs = (
        low_pass(each[:length], got.rate_hz, 1.0) for each in (got.columns(names), expected[names].to_numpy())
    )
    assert np.abs(ours - theirs).mean() < 0.05 * theirs.std()
    rows, true_rows = (
        dataset.sets(imported),
        pd.read_csv(shared / "data" / name / "annotations.csv").query("recording == @published"),
    )
    assert rows["label"].tolist() == true_rows["label"].tolist()
    np.testing.assert_array_equal(rows["reps"], true_rows["reps"])
    if name != "dsads":  # its sample has only the first segments
        np.testing.assert_allclose(rows[["start_s", "end_s"]], true_rows[["start_s", "end_s"]], atol=0.3)


def test_a_long_table_is_cut_by_subject_restart_and_label(tmp_path):
    part = synthetic.native_table(synthetic.one_set(5))
    labels = np.where(part["time_s"] < 4, "=curl", "rest")
    visits = [("Ann", 0.0), ("Ann", 0.1), ("../Bo", 0.2)]
    long = pd.concat(part.assign(Participant=who, Activity=labels, wrist_acc_x=bias) for who, bias in visits)
    long.to_csv(tmp_path / "all.csv", index=False)
    import_dataset("table", tmp_path / "all.csv", tmp_path / "out")
    dataset = Dataset(tmp_path / "out")
    assert (dataset.subjects, dataset.recordings) == (["../Bo", "Ann"], ["Bo_1", "Ann_1", "Ann_2"])
    assert dataset.sets("Ann_2")[["label", "start_s", "end_s"]].to_numpy().tolist() == [
        ["=curl", 0, 4],
        ["rest", 4, 10],
    ]
    assert ",=curl" not in (tmp_path / "out/annotations.csv").read_text()


def test_folders_give_subject_label_and_count(tmp_path):
    for seed, name in enumerate(["ann/curl/a_12reps.csv", "ann/raise/a.csv", "bo/curl/a.csv"]):
        (tmp_path / "in" / name).parent.mkdir(parents=True)
        synthetic.write_csv(synthetic.one_set(3, seed=seed), tmp_path / "in" / name)
    import_dataset("folders", tmp_path / "in", tmp_path / "out")
    rows = Dataset(tmp_path / "out").annotations[["subject", "label", "reps"]].fillna(0)
    assert rows.to_numpy().tolist() == [["ann", "curl", 12], ["ann", "raise", 0], ["bo", "curl", 0]]


def test_a_failed_import_leaves_nothing_and_overwrites_nothing(tmp_path, own_data):
    (tmp_path / "in/ann/curl").mkdir(parents=True)
    synthetic.write_csv(synthetic.one_set(3), tmp_path / "in/ann/curl/a.csv")
    with pytest.raises(ImunetError, match="already exists"):
        import_dataset("folders", tmp_path / "in", own_data)
    (tmp_path / "in/ann/curl/b.csv").write_text("")
    with pytest.raises(ImunetError, match=r"b\.csv: is empty"):
        import_dataset("folders", tmp_path / "in", tmp_path / "out")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["arms", "in"]


def test_spar_is_not_unpickled_unless_it_is_the_published_file(tmp_path, monkeypatch):
    monkeypatch.setattr(spar, "read_bytes", lambda path: b"another pickle")
    with pytest.raises(ImunetError, match="not the published file"):
        spar.write_spar(tmp_path / "spar")

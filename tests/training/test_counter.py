import tracemalloc

import numpy as np
import pytest
import torch
from scipy.signal import find_peaks

import imunet
from imunet import Dataset, ImunetError
from imunet.datasets.sources import Source, SourceView
from imunet.models.splicing.alignment import divide_into_repetitions
from imunet.models.splicing.bouts import respliced
from imunet.models.splicing.library import build_library
from imunet.models.splicing.recipes import COUNTING, FINDING, REFINING
from imunet.models.splicing.scenes import Scenes
from imunet.models.splicing.trimming import locate_repetitions
from imunet.training.config import load_config
from imunet.training.store import MappedList
from tests import synthetic

BRIEF = {"training.epochs": 1, "training.steps_per_epoch": 3, "training.batch_size": 2}


def test_a_count_is_enough_to_find_uneven_repetitions():
    periods_s = [2, 1.8, 2.4, 2, 1.7, 2.5]
    edges = divide_into_repetitions(synthetic.swing(synthetic.cycles(periods_s, 25), 25), 6)
    np.testing.assert_allclose(edges / 25, np.cumsum([0, *periods_s]), atol=0.25)


@pytest.mark.parametrize("reps", [7, None])
def test_the_repetitions_of_a_loosely_cut_set_are_told_from_its_set_up(reps):
    set_up = synthetic.swing(np.linspace(0, 1, 90), 25, "raise")
    samples = np.vstack([set_up, synthetic.one_set(7, 2.4, 25).samples, set_up[::-1]])
    np.testing.assert_allclose(locate_repetitions(samples, reps), 90 + 60 * np.arange(8), atol=16)
    assert locate_repetitions(samples, 12) is None


def test_noise_is_not_divided():
    assert divide_into_repetitions(np.random.default_rng(0).normal(size=(500, 6)), 10) is None


@pytest.mark.parametrize("seed", range(12))
def test_a_respliced_set_holds_the_repetitions_it_is_labelled_with(seed):
    rng = np.random.default_rng(seed)
    source, reps = synthetic.one_set(6, rate_hz=25).samples, int(rng.integers(2, 20))
    clip = respliced(rng, source, np.arange(7) * 299 / 6, reps, rng.uniform(45, 200), FINDING.spliced.style)
    tilt = np.arctan2(clip.samples[:, 1], clip.samples[:, 2])
    assert len(find_peaks(tilt, prominence=1)[0]) == clip.reps == reps
    assert np.sum(1 / clip.period) == pytest.approx(reps)


@pytest.mark.parametrize("recipe", [COUNTING, FINDING, REFINING], ids=["counter", "finder", "fine-tuned finder"])
def test_frame_labels_add_up_to_the_count_in_every_scene(data, recipe):
    scenes, rng = Scenes(build_library([Dataset(data)], recipe.learns_everyday), recipe), np.random.default_rng(0)
    for length in [150, 500, 2000] * 30:
        clip = scenes.draw(rng, length)
        assert clip.samples.shape == (length, 6)
        assert np.isfinite(clip.samples).all()
        assert np.sum(1 / clip.period[clip.period > 0]) == pytest.approx(clip.reps, rel=0.03, abs=0.1)


@pytest.mark.parametrize(
    ("name", "weights", "reps", "roughness"),
    [("counter", [1], 921.993, 1.13854), ("finder", [1, 2], 1074.995, 0.91490)],
)
def test_the_scenes_are_those_that_the_shipped_weights_learned_from(data, name, weights, reps, roughness):
    """The figures come from the code that trained them. A change to one recipe must not reach the other."""
    config = load_config(name, ["split.validation_share=0"])
    datasets = [SourceView(Dataset(data), Source(name="arms", weight=weight)) for weight in weights]
    module = imunet.ExerciseDataModule(config, datasets)
    batches = [module.training_batch(step) for step in range(12)]
    assert sum(batch[2].sum().item() for batch in batches) == pytest.approx(reps, rel=1e-4)
    assert sum(batch[0].diff().abs().mean().item() for batch in batches) == pytest.approx(roughness, rel=1e-4)


@pytest.mark.parametrize("name", ["counter", "finder"])
def test_a_validation_set_may_end_within_a_frame(name):
    module = imunet.ExerciseModule(name, {"splits": []})
    assert module.count(torch.randn(1, 2, 6, 213)).isfinite().all()


def test_fine_tuning_a_finder_keeps_its_periods_and_its_normalisation(data):
    first = imunet.ExerciseModule("finder", {"splits": []})
    signal = imunet.ExerciseDataModule("finder", data, overrides=["split.validation_share=0"]).examples()[:, 0]
    first.network(signal)  # which gives it statistics
    tuned = imunet.ExerciseModule("finder", {"splits": []})
    tuned.start_from(first)
    tuned.network.dropout.eval()
    before, after = first.eval().network(signal), tuned.network(signal)
    torch.testing.assert_close(after.exercise_logit, before.exercise_logit, atol=1e-3, rtol=1e-3)
    assert (after.exercise_logit.requires_grad, after.lag_logits.requires_grad) == (True, False)


def test_a_mapped_list_gives_back_its_items_without_holding_them():
    tracemalloc.start()
    items = MappedList((number, np.full((40_000 + number, 6), number, np.float32), np.empty(0)) for number in range(20))
    read = list(items)
    held_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held_bytes < read[0][1].nbytes
    assert [(number, *np.unique(samples), len(samples)) for number, samples, _ in read] == [
        (number, number, 40_000 + number) for number in range(20)
    ]
    items.append(np.arange(9)[::2])
    assert items[-1].tolist() == [0, 2, 4, 6, 8]


def test_an_unusable_cache_folder_is_explained(data, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("IMUNET_CACHE", str(tmp_path / "file"))
    with pytest.raises(ImunetError, match="set IMUNET_CACHE to another folder"):
        build_library([Dataset(data)])


def test_a_head_trains_on_several_data_sets_and_goes_into_an_export(data, run, tmp_path):
    second = synthetic.make_dataset(tmp_path / "more", subjects=3)
    head = imunet.train("counter", [data, second], tmp_path / "head", overrides=BRIEF)
    assert [(each.dataset, each.subjects) for each in head.evaluations] == [
        ("arms", ["p0"]),
        ("more", ["p0"]),
    ]
    assert head.evaluations[0].scores["macro_f1"] is None
    model = imunet.load_model(imunet.export(run, tmp_path / "both.onnx", counter=head))
    recording = synthetic.one_set(20)
    assert imunet.count(recording, model=model) == imunet.count(recording, model=head) != imunet.count(recording)
    with pytest.raises(ImunetError, match="only counts"):
        imunet.analyze(recording, head)


def test_data_without_counts_is_explained(own_data, tmp_path):
    (own_data / "annotations.csv").write_text("recording,subject,label\nday0,a,curl\nday1,b,curl\n")
    with pytest.raises(ImunetError, match="`reps` column"):
        imunet.train("counter", own_data, tmp_path / "head", overrides=BRIEF)

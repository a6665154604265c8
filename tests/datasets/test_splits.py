import pytest
from hypothesis import given
from hypothesis import strategies as st

from imunet import ImunetError
from imunet.datasets.splits import SplitSettings, split_subjects


@given(st.sets(st.text("abc012", min_size=1, max_size=3), min_size=2), st.integers(2, 8), st.floats(0, 0.9))
def test_every_subject_has_one_part_and_is_tested_once(subjects, folds, share):
    tested = []
    for fold in range(folds):
        split = split_subjects(list(subjects), SplitSettings(folds=folds, fold=fold, validation_share=share))
        assert sorted(split.train + split.validation + split.test) == sorted(subjects)
        assert split.train
        tested += split.test
    assert sorted(tested) == sorted(subjects)


def test_a_fold_tests_every_kth_sorted_subject():
    assert split_subjects(list("gfedcba"), SplitSettings(folds=3, fold=1)).test == ("b", "e")


def test_named_subjects_take_their_parts():
    split = split_subjects(list("abcde"), SplitSettings(test="b,c", validation=["a"]))
    assert (split.train, split.validation, split.test) == (("d", "e"), ("a",), ("b", "c"))


def test_a_subject_cannot_have_two_parts():
    with pytest.raises(ImunetError, match="named twice"):
        split_subjects(list("abc"), SplitSettings(test="a", validation="a"))


def test_a_lone_subject_is_told_how_to_train_anyway():
    with pytest.raises(ImunetError, match=r"split.test=\[\]"):
        split_subjects(["me"], SplitSettings())
    assert split_subjects(["me"], SplitSettings(test=[])).train == ("me",)


@pytest.mark.parametrize(("people", "expected"), [(3, (2, 0, 1)), (6, (4, 0, 2)), (8, (5, 1, 2))])
def test_by_default_a_few_people_all_go_to_training(people, expected):
    split = split_subjects(list("abcdefgh"[:people]), SplitSettings())
    assert (len(split.train), len(split.validation), len(split.test)) == expected


def test_without_test_subjects_everyone_trains_unless_validation_is_asked_for():
    everyone = list("abcdefghij")
    assert split_subjects(everyone, SplitSettings(test=[])).train == tuple(everyone)
    for asked in ({"validation_share": 0.1}, {"validation": "f"}, {"fewest_to_validate": 0}):
        assert split_subjects(everyone, SplitSettings(test=[], **asked)).validation == ("f",)

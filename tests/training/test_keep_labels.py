import pytest

import imunet
from tests import synthetic

CURLS, ROWS = synthetic.workout([("curl", 9, 2.6), ("curl", 8, 2.4)], seed=7)
PATIENT = imunet.Dataset.from_recordings([CURLS], [row | {"recording": 0, "subject": "new"} for row in ROWS])
BRIEF = {"training.epochs": 1, "training.steps_per_epoch": 40, "training.learning_rate": 0.005}


@pytest.mark.parametrize(("keeps", "expected"), [(True, ["raise", "curl"]), (False, ["curl", "curl"])])
def test_labels_that_the_new_data_lacks_stay_only_when_asked(run, tmp_path, keeps, expected):
    overrides = BRIEF | {"training.keep_labels": keeps, "decoding.min_confidence": 0}
    tuned = imunet.train("finetune", PATIENT, tmp_path, init=run, overrides=overrides)
    workout, _ = synthetic.workout([("raise", 7, 2.2), ("curl", 8, 2.5)], seed=8)
    assert [each.label for each in imunet.analyze(workout, tuned).sets] == expected


@pytest.mark.parametrize(("init", "remedy"), [(None, "--init"), ("gym-wrist", "imunet teach")])
def test_it_is_refused_where_there_is_nothing_to_keep_them_by(tmp_path, init, remedy):
    with pytest.raises(imunet.ImunetError, match=remedy):
        imunet.train("finetune", PATIENT, tmp_path / "run", init=init, overrides={"training.keep_labels": True})
    assert not (tmp_path / "run").exists()

import shutil
from datetime import date

import pytest

import imunet
from tests.workout.logs import MONDAY


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "history.sqlite"
    imunet.analyze(MONDAY, save=True, history=path, day=date(2026, 3, 2), load="20 lb", mounting="left,+x")
    return path


@pytest.fixture
def log(saved, tmp_path):
    return imunet.History(shutil.copy(saved, tmp_path))

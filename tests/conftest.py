import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

import imunet
from imunet.cli import main
from tests import synthetic

ROOT = Path(__file__).parents[1]

# Nothing above loads ONNX Runtime, which reads this once.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

# Begun last, each of these would leave the other workers waiting.
SLOW_FILES = ("test_faults.py", "test_browser.py", "test_docs.py", "test_c.py", "test_scorecard.py")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in SLOW_FILES)


@pytest.fixture(scope="session", autouse=True)
def _private_folders(tmp_path_factory):
    os.environ["IMUNET_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["XDG_DATA_HOME"] = str(tmp_path_factory.mktemp("home"))


@pytest.fixture(scope="session")
def shared():
    """Real recordings, which are not ours to ship."""
    folder = Path(os.environ.get("IMUNET_SHARED", ROOT.parent / "shared"))
    if not folder.is_dir():
        pytest.skip("needs the real recordings: set IMUNET_SHARED to their folder")
    return folder


@pytest.fixture(scope="session")
def data(tmp_path_factory):
    """Parquet is read three times as fast as CSV, and most tests read these."""
    return synthetic.make_dataset(tmp_path_factory.mktemp("data") / "arms", suffix=".parquet")


@pytest.fixture
def own_data(tmp_path):
    """The same as CSV files, which a test may change."""
    return synthetic.make_dataset(tmp_path / "arms")


@pytest.fixture(scope="session")
def run(data, tmp_path_factory):
    """A small causal TCN that has learned `data`, holding out subject p0."""
    return imunet.train(
        "tcn-causal",
        data,
        tmp_path_factory.mktemp("runs") / "tiny",
        overrides=synthetic.TINY | {"model.delay_s": 1},
    )


@pytest.fixture(scope="session")
def distance_run(data, tmp_path_factory):
    """The same with a distance head."""
    overrides = synthetic.TINY | {"model.delay_s": 1, "training.epochs": 3}
    return imunet.train("tcn-distance", data, tmp_path_factory.mktemp("runs") / "distance", overrides=overrides)


@pytest.fixture(scope="session")
def body_data(tmp_path_factory):
    return synthetic.make_dataset(tmp_path_factory.mktemp("data") / "body", worn=synthetic.on_body, suffix=".parquet")


@pytest.fixture(scope="session")
def body_run(body_data, tmp_path_factory):
    """A network of three IMUs that has learned to do without some. It has the finder, and a distance head too."""
    overrides = synthetic.TINY | {"model.delay_s": 1, "training.epochs": 3, "augment.sensor_dropout": 0.3}
    folder = tmp_path_factory.mktemp("runs") / "body"
    return imunet.train("tcn-distance", body_data, folder, overrides=overrides | {"counter": "finder"})


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def cli(capsys):
    def call(*arguments):
        capsys.readouterr()
        status = main([str(each) for each in arguments])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = os.environ.get("IMUNET_CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("needs chromium on PATH, or its path in IMUNET_CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])

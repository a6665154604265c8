"""A raw folder, and stand-ins for the model whose answers are known whatever weights are shipped."""

import threading

import numpy as np
import pytest

from imunet.results import OTHER, Candidate, ExerciseSet, Repetition
from imunet.signals.filters import moving_average, true_runs
from imunet.workflows.label import labelling_server
from tests import synthetic

# With 8 s of rest around each, these lie at 8 to 20, 28 to 44 and 52 to 62 s.
SETS = [("curl", 6, 2.0), ("raise", 8, 2.0), ("curl", 5, 2.0)]
# The first set has them all, and each later one has one fewer.
CANDIDATES = (Candidate("row", 0.4), Candidate("press", 0.3), Candidate("squat", 0.1))


def find_by_turning(recording, model):
    turning = moving_average(np.abs(recording.sensor("wrist", "gyr")).sum(axis=1), 20) > 0.1
    sets = []
    for span in true_runs(turning):
        start_s, end_s = (round(edge / recording.rate_hz) for edge in span)
        repetitions = tuple(Repetition(at_s, at_s + 2) for at_s in range(start_s, end_s, 2))
        sets.append(ExerciseSet(OTHER, start_s, end_s, repetitions=repetitions, candidates=CANDIDATES[len(sets) :]))
    return sets


def embed_by_axis(model, recording, spans_s):
    return np.eye(3)[[recording.cut(*span_s).sensor("wrist", "gyr").std(axis=0).argmax() for span_s in spans_s]]


@pytest.fixture
def known_model(monkeypatch):
    monkeypatch.setattr("imunet.labelling.drafts.counted_sets", find_by_turning)
    monkeypatch.setattr("imunet.labelling.adviser.embed_spans", embed_by_axis)


@pytest.fixture
def raw(tmp_path):
    (tmp_path / "raw/recordings").mkdir(parents=True)
    for day in range(2):
        synthetic.write_csv(synthetic.workout(SETS, 25, seed=day)[0], tmp_path / f"raw/recordings/day{day}.csv")
    return tmp_path / "raw"


@pytest.fixture
def serve(raw, known_model):
    """Starts a server for the raw folder, and gives its address."""
    servers = []

    def start():
        servers.append(labelling_server(raw))
        threading.Thread(target=servers[-1].serve, daemon=True).start()
        return servers[-1].url

    yield start
    for server in servers:
        server.stop()

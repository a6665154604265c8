import io
import operator
import pickle
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import imunet
from imunet import ImunetError, Stream
from imunet.models.frames.export import export_classifier
from tests import synthetic
from tests.networks.variants import random_signal, untrained

SETS = [("raise", 7, 2.2), ("curl", 25, 1.9), ("curl", 4, 2.5)]


def streamed(model, recording, cuts=(), time_s=None):
    stream = Stream(model, rate_hz=recording.rate_hz, channels=recording.channels)
    chunks = np.split(np.arange(len(recording)), sorted(cuts))
    events = [
        each
        for rows in chunks
        for each in stream.push(recording.samples[rows], None if time_s is None else time_s[rows])
    ]
    return events + stream.close()


def ended(events):
    return [each.set.to_dict() for each in events if each.event == "set_end"]


def test_a_model_that_needs_the_whole_recording_says_so():
    with pytest.raises(ImunetError, match="cannot stream"):
        Stream(export_classifier(untrained("two-way lstm"), random_signal(6, 100)), rate_hz=50)


@settings(max_examples=8)
@given(st.sampled_from([15, 50, 97.3]), st.lists(st.integers(0, 9000), max_size=40), st.sampled_from([84.0, 200.0]))
def test_for_any_chunking_the_sets_equal_those_of_analyze(run, rate_hz, cuts, end_s):
    model, recording = imunet.load_model(run), synthetic.workout(SETS, rate_hz)[0].cut(0, end_s)
    expected = [each.to_dict() for each in imunet.analyze(recording, model).sets]
    assert len(expected) >= 2
    assert ended(streamed(model, recording, cuts)) == expected


def test_single_samples_give_the_same_events_in_order_and_on_time(run):
    model, (recording, rows) = imunet.load_model(run), synthetic.workout(SETS, 25)
    events = streamed(model, recording, range(len(recording)))
    assert events == streamed(model, recording)
    assert [each.event for each in events] == [
        kind for _, reps, _ in SETS for kind in ("set_start", *["rep"] * reps, "set_end")
    ]
    called_s = np.array([each.at_s for each in events if each.event == "rep"])[7:32]
    delays_s = called_s - (rows[1]["start_s"] + 1.9 * np.arange(1, 26))
    assert np.abs(delays_s[2:]).max() < 1.5


@pytest.mark.parametrize("fault", ["short dropouts", "long gap", "empty cells", "frozen"])
def test_dropouts_are_survived_as_in_a_file(run, tmp_path, fault):
    table = synthetic.native_table(synthetic.workout(SETS)[0]).round(4)
    if fault == "short dropouts":
        table = table.drop([*range(700, 730), 1000, 2500, 2502])
    elif fault == "long gap":
        table = table.drop(range(2500, 2700))
    elif fault == "empty cells":
        table.iloc[700:720, 1:] = np.nan
    else:
        table.iloc[2500:2800, 1:] = table.iloc[2500, 1:]
    table.to_csv(tmp_path / "lossy.csv", index=False)
    model = imunet.load_model(run)
    expected = [each.to_dict() for each in imunet.analyze(tmp_path / "lossy.csv", model).sets]
    assert len(expected) == (4 if fault in ("long gap", "frozen") else 3)
    for size in (7, 10_000):
        stream = Stream(model, rate_hz=50)
        chunks = np.split(table.to_numpy(), range(size, len(table), size))
        assert (
            ended([each for rows in chunks for each in stream.push(rows[:, 1:], rows[:, 0])] + stream.close())
            == expected
        )


def test_memory_does_not_grow(run):
    samples = synthetic.workout(SETS[:1], rest_s=25)[0].samples
    stream, sizes = Stream(run, rate_hz=50), []
    tracemalloc.start()
    for _ in range(12):
        stream.push(samples)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[3] < samples.nbytes


def test_bad_input_is_explained(run):
    with pytest.raises(ImunetError, match="lacks wrist_gyr_x"):
        Stream(run, rate_hz=50, channels=synthetic.WRIST[:3])
    with pytest.raises(ImunetError, match="6 channels"):
        Stream(run, rate_hz=50).push(np.zeros((6, 50)))
    with pytest.raises(ImunetError, match="m/s²"):
        Stream(run, rate_hz=50).push(synthetic.one_set().samples / 9.81)


def test_the_command_reads_a_pipe(run, cli, tmp_path, monkeypatch):
    path = synthetic.write_csv(synthetic.workout(SETS)[0], tmp_path / "day.csv")

    def piped(content):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
        return cli("stream", "--model", run.folder, "--json")

    (expected,) = cli("analyze", path, "--model", run.folder, "--json").json
    events = piped(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n2.0", b"\nreconnected\r\n2.0", 1)).json
    essence = operator.itemgetter("label", "start_s", "end_s", "reps", "repetitions")
    assert [essence(each) for each in events if each["event"] == "set_end"] == [*map(essence, expected["sets"])]
    for content in (b"", b"a,b\n1,2\n", pickle.dumps(1), b"time_s,wrist_acc_x,wrist_acc_y,wrist_acc_z\n" + b"x\n" * 99):
        result = piped(content)
        assert (result.status, result.out) == (2, "")
        assert "Error: standard input" in result.err

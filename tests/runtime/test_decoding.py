from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import imunet
from imunet.runtime.decoding import decode as decode_votes
from imunet.runtime.decoding import decode_labels
from imunet.runtime.metadata import Decoding
from imunet.runtime.rules.decoding import Decoder, DecoderParams, Vote
from tests import synthetic

LABELS = ("rest", "a", "b")
RAW = {"smoothing_s": 0, "agreement_s": 0, "pause_s": 0, "min_set_s": 0, "switch_s": 0}


def frames(text):
    """A frame a second: `.` is rest, `a` and `b` are sure, and `?` leans to rest without being sure."""
    rows = {".": [0.9, 0.05, 0.05], "a": [0.05, 0.9, 0.05], "b": [0.05, 0.05, 0.9], "?": [0.45, 0.35, 0.2]}
    return np.array([rows[letter] for letter in text], np.float32).reshape(-1, 3)


def decode(text, labels=LABELS, **settings):
    runs = decode_labels(labels, 1.0, Decoding(**RAW | settings), frames(text))
    is_rest = np.array(labels) == "rest"
    return [(labels[np.where(is_rest, -1, sums).argmax()], start, start + length) for start, length, sums in runs]


@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        ("..aaa.bb", {}, [("a", 2, 5), ("b", 6, 8)]),
        ("", {}, []),
        # Krutz's majority vote
        ("...aaaba.aaa....b...", {"smoothing_s": 5}, [("a", 3, 12)]),
        # Wu's run of agreeing labels, dated back to its start
        ("..aa...aaaa..aa....", {"agreement_s": 3}, [("a", 7, 15)]),
        ("..aaaa????aaa...", {"agreement_s": 3}, [("a", 2, 13)]),
        ("..aaaa???...", {"agreement_s": 3}, [("a", 2, 6)]),
        # a hold within a set
        (".aa..aa...a", {"pause_s": 3}, [("a", 1, 7), ("a", 10, 11)]),
        # the minimum length
        (".aa..bbb.", {"min_set_s": 3}, [("b", 5, 8)]),
        # a change of mind within a set, against a real change of exercise
        (".bbaaaaaaa.", {"switch_s": 4}, [("a", 1, 10)]),
        (".aaaaaabbb.", {"switch_s": 4}, [("a", 1, 10)]),
        (".aaaaabbbbb.", {"switch_s": 4}, [("a", 1, 6), ("b", 6, 11)]),
    ],
)
def test_known_answers(text, settings, expected):
    assert decode(text, **settings) == expected


def test_without_a_rest_class_every_moment_is_in_a_set():
    labels = ("sit", "a", "b")
    assert decode("b....aaaaab", labels, min_set_s=3) == [("sit", 0, 5), ("a", 5, 11)]
    assert decode("aa", labels, min_set_s=3, agreement_s=3) == [("a", 0, 2)]


votes = st.builds(Vote, st.sampled_from([0.0, 1.0, 2.0]), *[st.booleans()] * (len(Vote._fields) - 1))


@given(st.lists(st.tuples(votes, st.integers(1, 40)), min_size=1, max_size=12))
def test_equal_votes_at_once_give_the_same_orderly_sets_as_one_by_one(runs):
    params = replace(DecoderParams.of(Decoding(), 0.64, has_rest=True), longest=50)
    each_frame = [vote for vote, length in runs for _ in range(length)]
    columns, decoder, expected = Vote._make(map(np.array, zip(*each_frame, strict=True))), Decoder(params, 1), []
    for frame in range(len(each_frame) + 1):
        decoder.step(Vote._make(each[frame] for each in columns), 1, 1) if frame < len(each_frame) else decoder.finish()
        expected += [decoder.ended()] if decoder.has_ended() else []
        decoder.forget_ended()
    assert list(decode_votes(params, columns, np.ones((len(each_frame), 1)))) == expected
    edges = [edge for run in expected for edge in (run.start, run.start + run.length)]
    assert edges == sorted(edges)


def test_a_models_decoder_takes_frames_in_any_chunks(run):
    model = imunet.load_model(run)
    recording = synthetic.workout([("raise", 7, 2.2), ("curl", 12, 1.9)])[0]
    info, probabilities = model.classifier, model.probabilities(recording)
    whole = decode_labels(info.labels, info.frame_s, info.decoding, probabilities)
    spans_s = [(start * info.frame_s, (start + length) * info.frame_s) for start, length, _ in whole]
    for size in (1, 7, len(probabilities)):
        decoder, sets, under_way = model.decoder(), [], set()
        for chunk in np.split(probabilities, range(0, len(probabilities), size)):
            settled_s = decoder.settled_s
            sets += (ended := decoder.push(chunk))
            assert all(each.start_s >= settled_s for each in ended)
            under_way |= {(decoder.open_set.label, decoder.is_pausing)} if decoder.open_set else set()
        sets += decoder.finish()
        assert [(each.start_s, each.end_s) for each in sets] == spans_s
        assert [each.label for each in sets] == ["raise", "curl"]
        assert size > 1 or under_way == {(label, pauses) for label in ("raise", "curl") for pauses in (True, False)}

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from imunet.runtime.decoding import Decoder, Decoding

LABELS = ("rest", "a", "b")
RAW = {"smoothing_s": 0, "agreement_s": 0, "pause_s": 0, "min_set_s": 0, "switch_s": 0}


def frames(text):
    """A frame a second: `.` is rest, `a` and `b` are sure, and `?` leans to rest without being sure."""
    rows = {".": [0.9, 0.05, 0.05], "a": [0.05, 0.9, 0.05], "b": [0.05, 0.05, 0.9], "?": [0.45, 0.35, 0.2]}
    return np.array([rows[letter] for letter in text], np.float32).reshape(-1, 3)


def decode(text, labels=LABELS, **settings):
    decoder = Decoder(labels, 1.0, Decoding(**RAW | settings))
    return [(each.label, each.start_s, each.end_s) for each in decoder.push(frames(text)) + decoder.finish()]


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


@given(
    st.lists(st.tuples(st.sampled_from(".ab?"), st.integers(1, 20)), max_size=12),
    st.lists(st.integers(0, 200)),
)
def test_any_chunking_gives_the_same_orderly_sets(runs, cuts):
    probabilities = frames("".join(letter * length for letter, length in runs))
    whole, chunked = Decoder(LABELS, 0.32, Decoding()), Decoder(LABELS, 0.32, Decoding())
    expected = whole.push(probabilities) + whole.finish()
    got = [each for chunk in np.split(probabilities, sorted(cuts)) for each in chunked.push(chunk)]
    assert got + chunked.finish() == expected
    edges_s = [edge_s for each in expected for edge_s in (each.start_s, each.end_s)]
    assert edges_s == sorted(edges_s)

"""`runtime.decoding.Decoder` in a fixed state. That class explains the rules."""

import math
from typing import NamedTuple

import numpy as np

from imunet.live.control import Layout, State, repeat
from imunet.live.tensors import DOUBLE, FLOAT, Tensor, constant, op, where
from imunet.runtime.decoding import LONGEST_SET_S, Decoder


class Votes(NamedTuple):
    """For each frame of a step: its label, whether that is sure, whether it is surely not rest, and the frame."""

    labels: Tensor
    is_sure: Tensor
    is_active: Tensor
    frames: Tensor


class LiveDecoder:
    """Keeps the current run, its rival, and a set that has ended and waits for its count, each with its frames' sum.

    Labels are counted from that of rest, so that a state of zeros is resting. A run without frames does not exist.
    """

    def __init__(self, rules: Decoder, width: int) -> None:
        self.rules = rules
        runs = ["label", "start", "length", "rival_label", "rival_length", "rival_sure", "ended_start", "ended_length"]
        self.layout = Layout([*runs, "decoded"], dict.fromkeys(["sums", "rival_sums", "ended_sums"], (width,)))

    def push(self, state: State, votes: Votes, first: Tensor, stop: Tensor, most: int) -> None:
        """Decode up to frame `stop`. The votes, `most` in number, start at frame `first`."""
        labels = votes.labels.to(DOUBLE) - self.rules.rest

        def step(state: State) -> None:
            row = (state.decoded - first).clip(0, most - 1)
            self._step(state, labels[row], votes.is_sure[row], votes.is_active[row], votes.frames[row].reshape(-1))

        repeat(lambda state: state.decoded < stop, state, step, most)

    def finish(self, state: State) -> None:
        joins = self.has_active_rival(state)
        state.label = where(joins & (state.length < 1), state.rival_label, state.label)
        state.length = state.length + where(joins, state.rival_length, 0)
        state.sums = state.sums + where(joins, state.rival_sums, 0)
        self._end(state, self.is_open(state))

    def is_open(self, state: State) -> Tensor:
        return ~state.label.equals(0) & (state.length >= self.rules.min_set)

    def is_pausing(self, state: State) -> Tensor:
        return (state.rival_length > 0) & state.rival_label.equals(0)

    def has_active_rival(self, state: State) -> Tensor:
        return (state.rival_length > 0) & ~state.rival_label.equals(0)

    def _step(self, state: State, label: Tensor, is_sure: Tensor, is_active: Tensor, frame: Tensor) -> None:
        rules, is_resting, is_rest = self.rules, state.label.equals(0), label.equals(0)
        in_set, is_exercise = ~is_resting, ~is_rest
        joins = (state.rival_length > 0) & (label.equals(state.rival_label) | (is_resting & is_exercise))
        is_rival = joins | ~label.equals(state.label)
        state.rival_sure = where(joins, state.rival_sure, 0) + ((is_resting & is_active) | (in_set & is_sure)).to(
            DOUBLE
        )
        lasting = where(is_resting, 0, where(is_rest, rules.pause, rules.switch)).at_least(rules.agreement)
        wins = is_rival & (state.rival_sure >= lasting)
        # A rival that this frame does not join has lost, and the current run takes its frames.
        for name, fresh in (("length", 1), ("sums", frame)):
            rival = state[f"rival_{name}"]
            state[name] = state[name] + where(joins, 0, rival) + where(is_rival, 0, fresh)
            state[f"rival_{name}"] = where(joins, rival, 0) + where(is_rival, fresh, 0)

        merges = wins & in_set & is_exercise & (state.length < rules.switch)
        turns = wins | (~is_rival & (state.length >= math.ceil(LONGEST_SET_S / rules.frame_s - 1e-9)))
        parts = turns & ~merges
        self._end(state, parts & in_set & (state.length >= rules.min_set))
        state.start = state.start + where(parts, state.length, 0)
        for name in ("length", "sums"):
            rival = state[f"rival_{name}"]
            state[name] = where(parts, 0, state[name]) + where(turns, rival, 0)
            state[f"rival_{name}"] = where(turns, 0, rival)
        state.label, state.rival_label, state.decoded = where(turns, label, state.label), label, state.decoded + 1

    def _end(self, state: State, ends: Tensor) -> None:
        for name in ("start", "length", "sums"):
            state[f"ended_{name}"] = where(ends, state[name], state[f"ended_{name}"])


def majority_votes(rules: Decoder, frames: Tensor, count: int) -> Votes:
    """The votes of `count` frames by their own probabilities. `frames` starts `rules.reach` before them."""
    labels, rows = len(rules.labels), count + 2 * rules.reach
    window = frames[:rows].take(slice(labels), axis=1)
    ballots = (window.argmax(axis=1).equals(np.arange(labels)) & (window > 0)).to(FLOAT)
    is_near = np.abs(np.arange(rows) - np.arange(count)[:, None] - rules.reach) <= rules.reach
    centres = window[rules.reach : rules.reach + count]
    winners = (is_near @ ballots + 0.5 * centres).argmax(axis=1)
    own = op("GatherElements", centres, winners, axis=1)
    rest = centres.take([rules.rest], axis=1) if rules.rest >= 0 else constant(np.zeros((count, 1)), FLOAT)
    is_sure, is_active = (each.reshape(count) > rules.settings.threshold for each in (own, 1 - rest))
    return Votes(winners.reshape(count), is_sure, is_active, frames[rules.reach : rules.reach + count])

"""From the count of a set at each tick to its events."""

from typing import NamedTuple

import numpy as np

from imunet.compiler.state import Flag, Number, State
from imunet.compiler.tensors import where
from imunet.runtime.rules.counting import Span
from imunet.runtime.rules.naming import Name

KINDS = ("set_start", "rep", "set_end")


class Tally(NamedTuple):
    """A set's repetitions so far, when the latest ends and how long it takes, and the finder's counted frames."""

    reps: Number
    end_s: Number
    period_s: Number
    first_frame: Number = 0
    stop_frame: Number = 0


class EventRow(NamedTuple):
    """The columns of the live graph's `events`."""

    kind: Number
    label: Number
    reps: Number
    start_s: Number
    end_s: Number
    confidence: Number
    mounting: Number


class EmitterState(State):
    """Of the announced set, `called` repetitions have had their event, the last ending at `called_until_s`."""

    is_announced: Flag
    start_s: Number
    called: Number
    called_until_s: Number


class Batch(State):
    """One tick's `size` events: perhaps a set's start, then its repetitions from `first_rep` on, perhaps its end."""

    size: Number
    has_start: Flag
    has_end: Flag
    first_rep: Number
    earliest_s: Number
    end_s: Number
    reps: Number
    rep_end_s: Number
    period_s: Number
    first_frame: Number
    stop_frame: Number
    label: Number
    confidence: Number
    mounting: Number


class Emitter:
    """At each tick: `begin`, `update` if there is a set, and `commit` if that `has_events`."""

    def __init__(self) -> None:
        self.state, self.batch = EmitterState(), Batch()

    @property
    def announced(self) -> tuple[Flag, Number]:
        """Whether a set has been announced, and when it starts."""
        return self.state.is_announced, self.state.start_s

    def has_events(self) -> Flag:
        return self.batch.size > 0

    def begin(self) -> None:
        self.batch.size = 0

    def withdraw_if(self, has_fizzled: Flag) -> None:
        """An announced set that comes to nothing gets no `set_end`, which would make it a set."""
        state = self.state
        state.is_announced, state.called = ~has_fizzled & state.is_announced, ~has_fizzled * state.called

    def update(self, found: Span, tally: Tally, is_a_set: Flag) -> None:
        state, batch = self.state, self.batch
        batch.size = is_a_set * (~state.is_announced + np.maximum(tally.reps - state.called, 0) + found.has_ended)
        state.start_s, batch.end_s, batch.has_end = found.start_s, found.end_s, found.has_ended
        batch.reps, batch.rep_end_s, batch.period_s, batch.first_frame, batch.stop_frame = tally

    def commit(self, name: Name) -> None:
        """Repetitions that are still uncalled when a set ends get even shares of it."""
        state, batch, has_end = self.state, self.batch, self.batch.has_end
        batch.label, batch.confidence, batch.mounting, _ = name
        batch.has_start, batch.first_rep = ~state.is_announced, state.called + 1
        before_s = np.maximum(state.start_s - batch.period_s / 2, 0)
        batch.earliest_s = where(state.called > 0, state.called_until_s, before_s)
        batch.rep_end_s = where(has_end, batch.end_s, batch.rep_end_s)
        batch.period_s = where(has_end, (batch.end_s - state.start_s) / np.maximum(batch.reps, 1), batch.period_s)
        until_s = np.maximum(batch.rep_end_s, batch.earliest_s)
        state.called_until_s = where(batch.reps > state.called, until_s, state.called_until_s)
        state.is_announced, state.called = ~has_end, ~has_end * np.maximum(state.called, batch.reps)

    def events(self, numbers: Number, offset_s: Number) -> EventRow:
        """The batch's events with these numbers. Each column has their shape."""
        batch, set_start_s = self.batch, self.state.start_s
        is_start, is_end = numbers < batch.has_start, numbers >= batch.size - batch.has_end
        rep, is_rep, blank = numbers - batch.has_start + batch.first_rep, ~(is_start | is_end), 0 * numbers
        end_s = batch.rep_end_s - (batch.reps - rep) * batch.period_s
        start_s = np.maximum(end_s - batch.period_s, batch.earliest_s)
        return EventRow(
            kind=is_rep + 2 * is_end,
            label=blank + batch.label,
            reps=is_rep * rep + is_end * batch.reps,
            start_s=offset_s + where(is_rep, start_s, set_start_s),
            end_s=offset_s + where(is_rep, np.maximum(end_s, start_s), batch.end_s),
            confidence=blank + batch.confidence,
            mounting=blank + batch.mounting,
        )

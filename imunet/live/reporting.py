"""What a tick has to tell about one set, and the events that this makes."""

from imunet.live.control import Layout, State
from imunet.live.finding import Span, Tally
from imunet.live.tensors import DOUBLE, Tensor, concat, where

KINDS = ("set_start", "rep", "set_end")

# `called` repetitions of the announced set have been told, the last of them ending at `called_until_s`.
# The others describe the latest tick's events, which are `events_due` in number.
REPORT = Layout(
    [
        *("is_announced", "called", "called_until_s", "events_due", "announces", "concludes", "first_rep", "reps"),
        *("name", "confidence", "start_s", "end_s", "earliest_s", "rep_end_s", "period_s"),
    ]
)


def report(state: State, found: Span, tally: Tally) -> None:
    """Repetitions are never taken back. Those still untold when a set ends get even shares of it."""
    has_ended = found.has_ended
    state.announces, state.concludes, state.first_rep, state.reps = (
        1 - state.is_announced,
        has_ended,
        state.called + 1,
        tally.reps,
    )
    untold = (tally.reps - state.called).at_least(0)
    state.events_due = state.announces + untold + state.concludes
    state.start_s, state.end_s = found.start_s, found.end_s
    state.earliest_s = where(state.called > 0, state.called_until_s, (found.start_s - tally.period_s / 2).at_least(0))
    state.rep_end_s = where(has_ended, found.end_s, tally.end_s)
    state.period_s = where(has_ended, (found.end_s - found.start_s) / tally.reps.at_least(1), tally.period_s)
    state.called_until_s = where(untold > 0, state.rep_end_s.at_least(state.earliest_s), state.called_until_s)
    state.is_announced, state.called = ~has_ended, where(has_ended, 0, state.called + untold)


def events(state: State, numbers: Tensor, offset_s: Tensor | float) -> Tensor:
    """The latest tick's events with these numbers: kind, label, reps, `start_s`, `end_s` and confidence."""
    numbers = numbers.column()
    is_start, is_end = numbers < state.announces, numbers >= state.events_due - state.concludes
    rep, is_rep, blank = numbers - state.announces + state.first_rep, ~(is_start | is_end), 0 * numbers
    end_s = state.rep_end_s - (state.reps - rep) * state.period_s
    start_s = (end_s - state.period_s).at_least(state.earliest_s)
    return concat(
        is_rep.to(DOUBLE) + 2 * is_end.to(DOUBLE),
        blank + state.name,
        where(is_rep, rep, where(is_end, state.reps, 0)),
        offset_s + where(is_rep, start_s, state.start_s),
        offset_s + where(is_rep, end_s.at_least(start_s), state.end_s),
        blank + state.confidence,
        axis=1,
    )

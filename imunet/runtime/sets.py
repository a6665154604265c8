"""A recording's sets with their repetitions."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from inspect import signature
from typing import Any

import numpy as np

from imunet.console import log
from imunet.counting.learned import place, place_around
from imunet.counting.methods import LEARNED, PAPER_METHODS, Counter, count_set
from imunet.errors import ImunetError, listing, suggest
from imunet.mounting import NUMBERED_MOUNTINGS
from imunet.recording import Recording
from imunet.results import ExerciseSet, Repetition
from imunet.runtime.decoding import decode, decode_labels
from imunet.runtime.distance_outputs import confirmed_minima
from imunet.runtime.finder_outputs import FinderFrames, finder_frames
from imunet.runtime.inputs import check_gravity, finder_input, warn_of_assumptions, with_model_gaps
from imunet.runtime.metadata import CounterInfo
from imunet.runtime.model import Model, shipped_model
from imunet.runtime.provenance import SHIPPED_COUNTER, is_shipped
from imunet.runtime.rules.counting import COUNT_MARGIN_S, Counted, SetCounter, Span
from imunet.runtime.rules.minima import MinimaCounter
from imunet.runtime.rules.naming import Namer, needs_embedding
from imunet.runtime.rules.voting import FinderVoter

# One set of an unknown exercise can look like a known one with the watch turned round.
FEWEST_CONTRADICTING = 2


def counting_model(model: Model | None) -> Model:
    """What counts a set whose boundaries are given: the model's own counter, or else the shipped counting head.

    That head weighs each moment against the whole set, so it also stands in for the shipped finder of a classifier.
    """
    if model is None or (model.info.classifier and model.has_finder and is_shipped(model.head)):
        return shipped_model(SHIPPED_COUNTER)
    return model if model.info.counter or model.counts_by_distance else shipped_model(SHIPPED_COUNTER)


def choose_counter(method: str, model: Model | None = None, **options: Any) -> Counter:
    _check_method(method)
    function = counting_model(model).count if method == LEARNED else PAPER_METHODS[method]
    known = list(signature(function).parameters)[1:]
    if unknown := options.keys() - set(known):
        raise ImunetError(f"The method '{method}' has no option {listing(unknown)}. Its options: {listing(known)}.")
    return partial(function, **options) if options else function


def _check_method(method: str) -> None:
    if method != LEARNED and method not in PAPER_METHODS:
        raise ImunetError(f"There is no counting method '{method}'. {suggest(method, [LEARNED, *PAPER_METHODS])}")


def counted_sets(recording: Recording, model: Model, method: str = LEARNED) -> list[ExerciseSet]:
    """The sets that the model finds, counted by the named method. No set reaches across a gap."""
    _check_method(method)
    if len(recording) == 0:
        raise ImunetError(f"{recording.source}: has no samples. Check how it was cut or exported.")
    recording, notes = with_model_gaps(recording, model.classifier)
    for note in notes:
        log.warning("%s: %s", recording.source, note)
    check_gravity(recording, model.classifier)
    warn_of_assumptions(recording, model.classifier)
    namer, stretches = Namer(model.classifier), recording.stretches()
    sets = [each.shifted(start_s) for start_s, part in stretches for each in _sets_in(part, model, method, namer)]
    if len(sets) >= FEWEST_CONTRADICTING and (shown := namer.inference.contradiction(recording.mounting)):
        log.warning(
            "%s: the sensor is said to be worn %s, but its sets look like %s. Check that, or leave --mounting out.",
            *(recording.source, recording.mounting, shown),
        )
    return sets


def _sets_in(stretch: Recording, model: Model, method: str, namer: Namer) -> Iterator[ExerciseSet]:
    """The rules in order, each over the whole stretch. `live.pipeline` runs the same ones a tick at a time."""
    info, mounting = model.classifier, np.float64(NUMBERED_MOUNTINGS.index(stretch.mounting))
    found = finder_frames(model, finder_input(stretch, info)) if model.has_finder else None
    columns = ["probabilities", *["embedding"] * needs_embedding(info), *["distance"] * model.counts_by_distance]
    frames, minima = model._label(stretch, columns), MinimaCounter(info)
    if model.counts_by_distance:
        frames, confirmed_s = frames[:, :-1], confirmed_minima(frames[:, -1], info)
    if found:
        voter, counter = FinderVoter(info, model.head), SetCounter(model.head)
        votes = voter.votes(np.arange(len(frames)), found.detections(), frames[:, : len(info.labels)])
        runs = decode(voter.decoding, votes, frames)
    else:
        runs = decode_labels(info.labels, info.frame_s, info.decoding, frames)
    for run in runs:
        start_s = float(run.start * info.frame_s)
        end_s = min(float((run.start + run.length) * info.frame_s), stretch.duration_s)
        counted = found and counter.count(Span(start_s, end_s), len(found.progress), found.progress_between)
        if counted and counted.reps < voter.fewest_reps:
            continue
        if found and counted and method == LEARNED:
            repetitions = _placed(counted, found, model.head, stretch)
        elif model.counts_by_distance and method == LEARNED:
            own_s = confirmed_s[slice(*map(int, minima.frames(Span(start_s, end_s))))]
            repetitions = place_around(stretch.cut, own_s[own_s > 0], start_s, end_s).repetitions
        else:
            repetitions = count_set(choose_counter(method, model), stretch, *counted_span(start_s, end_s))
        name = namer.name(run.sums / run.length, mounting, has_ended=np.True_)
        yield replace(namer.named_set(name, start_s, end_s), repetitions=repetitions)


def _placed(counted: Counted, found: FinderFrames, finder: CounterInfo, stretch: Recording) -> tuple[Repetition, ...]:
    own = slice(int(counted.start), int(counted.stop))
    first_s, last_s = own.start * finder.frame_s, own.stop * finder.frame_s
    part = stretch.cut(first_s, last_s)
    placed = place(part, found.progress[own], found.period_s[own], finder.stride, int(counted.reps))
    return tuple(each.shifted(first_s) for each in placed.repetitions)


def counted_span(start_s: float, end_s: float) -> tuple[float, float]:
    return max(0.0, start_s - COUNT_MARGIN_S), end_s + COUNT_MARGIN_S

"""A recording's sets with their repetitions."""

from dataclasses import replace
from functools import partial
from inspect import signature
from typing import Any

from imunet.counting.methods import LEARNED, PAPER_METHODS, Counter, count_set
from imunet.errors import ImunetError, listing, suggest
from imunet.recording import Recording
from imunet.results import ExerciseSet
from imunet.runtime.inputs import check_gravity
from imunet.runtime.model import Model, shipped_model

SHIPPED_COUNTER = "counter"
# A set is counted with this much around it, since its first or last repetition may stick out.
COUNT_MARGIN_S = 2.0


def counting_model(model: Model | None) -> Model:
    """The model if it has a counting head, or else the shipped head."""
    return model if model and model.info.counter else shipped_model(SHIPPED_COUNTER)


def choose_counter(method: str, model: Model | None = None, **options: Any) -> Counter:
    if method != LEARNED and method not in PAPER_METHODS:
        raise ImunetError(f"There is no counting method '{method}'. {suggest(method, [LEARNED, *PAPER_METHODS])}")
    function = counting_model(model).count if method == LEARNED else PAPER_METHODS[method]
    known = list(signature(function).parameters)[1:]
    if unknown := options.keys() - set(known):
        raise ImunetError(f"The method '{method}' has no option {listing(unknown)}. Its options: {listing(known)}.")
    return partial(function, **options)


def counted_sets(recording: Recording, model: Model, counter: Counter) -> list[ExerciseSet]:
    """No set reaches across a gap."""
    if len(recording) == 0:
        raise ImunetError(f"{recording.source}: has no samples. Check how it was cut or exported.")
    check_gravity(recording, model.classifier)
    sets = []
    for offset_s, part in recording.stretches():
        decoder = model.decoder()
        for each in decoder.push(model.probabilities(part)) + decoder.finish():
            found = replace(each, start_s=offset_s + each.start_s, end_s=offset_s + min(each.end_s, part.duration_s))
            start_s, end_s = counted_span(found, offset_s)
            repetitions = count_set(counter, recording, start_s, min(end_s, offset_s + part.duration_s))
            sets.append(replace(found, repetitions=repetitions))
    return sets


def counted_span(found: ExerciseSet, earliest_s: float) -> tuple[float, float]:
    return max(earliest_s, found.start_s - COUNT_MARGIN_S), found.end_s + COUNT_MARGIN_S

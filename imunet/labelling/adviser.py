"""What the model tells the page: drafts, each set's repetitions and candidates, and the name of a set it is like."""

from collections.abc import Sequence
from contextlib import suppress
from threading import Lock
from typing import Any

from imunet.counting.methods import LEARNED, count_set
from imunet.errors import ImunetError
from imunet.labelling.drafts import as_draft, find_sets, for_model
from imunet.labelling.sets import MarkedSet, Span
from imunet.labelling.store import Store
from imunet.recording import Array
from imunet.results import OTHER, REST, Candidate, ExerciseSet, Repetition
from imunet.runtime.embedding import embed_spans
from imunet.runtime.model import Model
from imunet.runtime.sets import choose_counter

NO_EXERCISE = {OTHER, REST}
# Longer rows are activities, such as a walk, in which nobody counts.
LONGEST_COUNTED_S = 600.0
# Examples from other recordings cost a reading of each, so a name takes them from only a few.
RECORDINGS_PER_NAME = 3


class Adviser:
    """Remembers its answers by recording and span, so that after an edit only the edited set is worked out."""

    def __init__(self, store: Store, model: Model) -> None:
        self._store, self._model, self._counter = store, model, choose_counter(LEARNED, model)
        self._lock = Lock()
        self._found: dict[str, list[ExerciseSet]] = {}
        self._repetitions: dict[tuple[str, Span], tuple[Repetition, ...]] = {}
        self._vectors: dict[tuple[str, Span], Array] = {}

    def drafts(self, name: str) -> list[MarkedSet]:
        recording = self._store.recordings.read(name)
        drafts = []
        self._found[name] = sets = find_sets(recording, self._model)
        for found in sets:
            drafts.append(as_draft(found, recording.duration_s))
            self._repetitions[name, drafts[-1].span_s] = found.repetitions
        return drafts

    def advice(self, name: str, sets: Sequence[MarkedSet]) -> list[dict[str, Any]]:
        with self._lock:
            return [
                {
                    "repetitions": [done.to_dict() for done in self._count(name, each)],
                    "candidates": [candidate.to_dict() for candidate in self._candidates(name, each)],
                    "suggestion": suggestion,
                }
                for each, suggestion in zip(sets, self._suggestions(name, sets), strict=True)
            ]

    def _count(self, name: str, marked: MarkedSet) -> tuple[Repetition, ...]:
        key = name, marked.span_s
        if key not in self._repetitions and marked.label != REST and marked.end_s - marked.start_s < LONGEST_COUNTED_S:
            # A recording that cannot be counted can still be labelled.
            with suppress(ImunetError):
                self._repetitions[key] = count_set(self._counter, self._store.recordings.read(name), *marked.span_s)
        return self._repetitions.get(key, ())

    def _candidates(self, name: str, marked: MarkedSet) -> tuple[Candidate, ...]:
        """Those of the found set that covers most of it, so that they outlast a moved boundary and a later visit."""

        def shared_s(found: ExerciseSet) -> float:
            return min(found.end_s, marked.end_s) - max(found.start_s, marked.start_s)

        if name not in self._found:
            try:
                self._found[name] = find_sets(self._store.recordings.read(name), self._model)
            except ImunetError:
                self._found[name] = []
        best = max(self._found[name], key=shared_s, default=None)
        if best is None or shared_s(best) <= min(best.duration_s, marked.end_s - marked.start_s) / 2:
            return ()
        return best.candidates

    def _suggestions(self, name: str, sets: Sequence[MarkedSet]) -> list[str | None]:
        unnamed = [each for each in sets if each.by_model or each.label == OTHER]
        examples = self._examples(name, sets) + self._examples_elsewhere(name) if unnamed else []
        suggestions = {}
        for each, vector in self._embedded(name, unnamed if examples else []):
            likeness, label = max((float(vector @ known), example.label) for example, known in examples)
            suggestions[each] = label if likeness >= self._model.classifier.likeness.alike else None
        return [suggestions.get(each) for each in sets]

    def _examples(self, name: str, sets: Sequence[MarkedSet]) -> list[tuple[MarkedSet, Array]]:
        return self._embedded(name, [each for each in sets if not each.by_model and each.label not in NO_EXERCISE])

    def _examples_elsewhere(self, name: str) -> list[tuple[MarkedSet, Array]]:
        examples, taken = [], list[str]()
        for other, labels in self._store.confirmed():
            if other != name and any(taken.count(label) < RECORDINGS_PER_NAME for label in labels - NO_EXERCISE):
                taken += labels
                with suppress(ImunetError):
                    examples += self._examples(other, self._store.marks(other).sets)
        return examples

    def _embedded(self, name: str, sets: Sequence[MarkedSet]) -> list[tuple[MarkedSet, Array]]:
        """Each set with its vector; none if the model cannot take the recording."""
        if spans_s := [each.span_s for each in sets if (name, each.span_s) not in self._vectors]:
            try:
                vectors = embed_spans(self._model, for_model(self._store.recordings.read(name), self._model), spans_s)
            except ImunetError:
                return []
            self._vectors |= {(name, span_s): vector for span_s, vector in zip(spans_s, vectors, strict=True)}
        return [(each, self._vectors[name, each.span_s]) for each in sets]

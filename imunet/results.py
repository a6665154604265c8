"""What counting and analysis return. Times are seconds from the recording's start."""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

REST = "rest"
OTHER = "other"


@dataclass(frozen=True)
class Repetition:
    start_s: float
    end_s: float

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    def shifted(self, by_s: float) -> "Repetition":
        return Repetition(self.start_s + by_s, self.end_s + by_s)

    def to_dict(self) -> dict[str, Any]:
        return {"start_s": round(self.start_s, 3), "end_s": round(self.end_s, 3)}


@dataclass(frozen=True)
class Count:
    """The repetitions in one recording."""

    repetitions: tuple[Repetition, ...]

    @property
    def reps(self) -> int:
        return len(self.repetitions)

    def to_dict(self) -> dict[str, Any]:
        return {"reps": self.reps, "repetitions": [each.to_dict() for each in self.repetitions]}


class Candidate(NamedTuple):
    """A name that a set may have."""

    label: str
    probability: float

    def to_dict(self) -> dict[str, Any]:
        return {"label": self.label, "probability": round(self.probability, 3)}


@dataclass(frozen=True)
class ExerciseSet:
    """One set of one exercise.

    Attributes:
        confidence: The model's mean probability for `label`.
        mounting: The stated or inferred mounting under which it was named, if there was one.
        candidates: Up to three exercises that it may be, likeliest first. Neither `rest` nor `other` is among them.
    """

    label: str
    start_s: float
    end_s: float
    confidence: float = 1.0
    repetitions: tuple[Repetition, ...] = ()
    mounting: str | None = None
    candidates: tuple[Candidate, ...] = ()

    @property
    def reps(self) -> int:
        return len(self.repetitions)

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    def shifted(self, by_s: float) -> "ExerciseSet":
        repetitions = tuple(each.shifted(by_s) for each in self.repetitions)
        return replace(self, start_s=self.start_s + by_s, end_s=self.end_s + by_s, repetitions=repetitions)

    def to_dict(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "start_s": round(self.start_s, 3),
            "end_s": round(self.end_s, 3),
            "confidence": round(self.confidence, 3),
            "candidates": [each.to_dict() for each in self.candidates],
            **Count(self.repetitions).to_dict(),
            **({"mounting": self.mounting} if self.mounting else {}),
        }


@dataclass(frozen=True)
class Event:
    """What a stream has just learned, at `at_s` on its own clock.

    Attributes:
        set: The set so far. Its label and repetitions are provisional until `set_end`.
        feedback: With a plan, how the latest repetition or the ended set compares.
    """

    event: Literal["set_start", "rep", "set_end"]
    at_s: float
    set: ExerciseSet
    feedback: dict[str, Any] | None = None

    def to_dict(self) -> dict[str, Any]:
        if self.event == "set_start":
            details = {"label": self.set.label, "start_s": round(self.set.start_s, 3)}
        elif self.event == "rep":
            details = {"label": self.set.label, "reps": self.set.reps, **self.set.repetitions[-1].to_dict()}
        else:
            details = self.set.to_dict()
        mounting = {"mounting": self.set.mounting} if self.set.mounting else {}
        feedback = {} if self.feedback is None else {"feedback": self.feedback}
        return {"event": self.event, "at_s": round(self.at_s, 3), **details, **mounting, **feedback}

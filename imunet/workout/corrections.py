"""What the user has said of a workout's sets, and carrying it over to a new analysis of the same recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from imunet.results import OTHER, Candidate, ExerciseSet

LEAST_IOU = 0.5
# A newly found set is one that the user added by hand, if it lies there and its count is this near.
MOST_REPS_APART = 1

NamedBy = Literal["model", "plan", "user"]


@dataclass(frozen=True)
class LoggedSet:
    """A set in the history. One that the user added starts and ends where the set before it ends.

    Attributes:
        number: What commands call it. It stays the same until the recording is analysed again.
        named_by: Who settled which exercise it is: `model`, `plan` or `user`.
        from_user: Which of `exercise`, `reps` and `load_kg` the user has corrected or confirmed.
        candidates: The names that the model found likeliest.
        is_load_corrected: Whether the user gave this very set its load, and did not only confirm it.
    """

    number: int
    start_s: float
    end_s: float
    exercise: str
    reps: int
    load_kg: float | None = None
    named_by: NamedBy = "model"
    from_user: tuple[str, ...] = ()
    is_deleted: bool = False
    candidates: tuple[Candidate, ...] = ()
    is_load_corrected: bool = False

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


def reconcile(found: Sequence[ExerciseSet], logged: Sequence[LoggedSet]) -> list[tuple[ExerciseSet, LoggedSet | None]]:
    """The workout's sets in order, each with the user's word on it, if any.

    Another model may split, join or miss sets. A corrected set that has no clear counterpart stays as it was logged,
    in place of whatever was found there. So do the sets that were joined to it, so that none is lost or counted twice.
    """
    touched = [each for each in logged if each.from_user or each.is_deleted]
    partners: dict[ExerciseSet, LoggedSet] = {}
    standing: list[LoggedSet] = []
    for old in touched:
        new = _same_set(old, found, logged) if old.duration_s else _missed_set(old, found, logged)
        if new is not None and new not in partners:
            partners[new] = old
        elif not old.is_deleted:
            standing.append(old)
    displaced = [new for new in found if new not in partners and _gives_way(new, touched)]
    staying = [new for new in found if new not in displaced]
    standing += [old for old in logged if old not in touched and _meets(displaced, old) and not _meets(staying, old)]
    kept = [(new, partners.get(new)) for new in staying if not (new in partners and partners[new].is_deleted)]
    kept += [(ExerciseSet(OTHER, old.start_s, old.end_s, 0.0, candidates=old.candidates), old) for old in standing]
    return sorted(kept, key=lambda pair: (pair[0].start_s, pair[0].end_s))


def _gives_way(new: ExerciseSet, touched: Sequence[LoggedSet]) -> bool:
    is_mostly_theirs = sum(_overlap_s(new, old) for old in touched) > new.duration_s / 2
    return is_mostly_theirs or any(_share_time(new, old) for old in touched if not old.is_deleted)


def _meets(found: Sequence[ExerciseSet], old: LoggedSet) -> bool:
    return any(_share_time(new, old) for new in found)


def _same_set(old: LoggedSet, found: Sequence[ExerciseSet], logged: Sequence[LoggedSet]) -> ExerciseSet | None:
    there = [new for new in found if _share_time(new, old)]
    if len(there) != 1 or sum(_share_time(there[0], each) for each in logged) != 1:
        return None
    both_s = _overlap_s(there[0], old)
    return there[0] if both_s >= LEAST_IOU * (there[0].duration_s + old.duration_s - both_s) else None


def _missed_set(added: LoggedSet, found: Sequence[ExerciseSet], logged: Sequence[LoggedSet]) -> ExerciseSet | None:
    following = next((new for new in found if new.start_s + new.duration_s / 2 > added.start_s), None)
    if following is None or added.is_deleted or any(_share_time(following, each) for each in logged):
        return None
    return following if abs(following.reps - added.reps) <= MOST_REPS_APART else None


def _share_time(new: ExerciseSet, old: LoggedSet) -> bool:
    return _overlap_s(new, old) > min(new.duration_s, old.duration_s) / 2


def _overlap_s(new: ExerciseSet, old: LoggedSet) -> float:
    return max(0.0, min(new.end_s, old.end_s) - max(new.start_s, old.start_s))

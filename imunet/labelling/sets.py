"""A set as the labelling page holds it, and how a data set tells a model's rows from a person's."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from imunet.datasets.checks import SHORTEST_REPETITION_S
from imunet.errors import ImunetError

LABELLED_BY = "labelled_by"
MODEL, PERSON = "model", "person"

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=1000, pattern=r"^[^\x00]*$")]
Span = tuple[float, float]


class MarkedSet(BaseModel):
    """
    Attributes:
        row: The line of the annotations that it came from, whose further columns it keeps.
        by_model: True for a draft that no person has confirmed.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    label: Name
    start_s: float
    end_s: float
    reps: Annotated[int, Field(ge=0)] | None = None
    by_model: bool = False
    row: int | None = None

    @property
    def span_s(self) -> Span:
        return self.start_s, self.end_s


class Marks(BaseModel):
    """All that is labelled of one recording."""

    subject: Name
    sets: list[MarkedSet]


def is_model_labelled(rows: pd.DataFrame) -> pd.Series:
    return rows.reindex(columns=[LABELLED_BY])[LABELLED_BY].astype(str).str.casefold() == MODEL


def check_spans(sets: Sequence[MarkedSet], before: Sequence[MarkedSet], duration_s: float) -> None:
    """Refuse new times that a data set would refuse. Faults that the file came with may be mended one by one.

    The page asks the same of each edit before it takes it, in `checkChanged`, so that no later edit rests on a bad one.
    """
    known, known_counts = {each.span_s for each in before}, {(each.span_s, each.reps) for each in before}
    for each in sets:
        if each.span_s not in known and not 0 <= each.start_s < each.end_s <= duration_s:
            raise ImunetError(f"The set at {_clock(each.start_s)} lies outside the recording. Correct its times.")
        is_short = each.end_s - each.start_s < (each.reps or 0) * SHORTEST_REPETITION_S
        if is_short and (each.span_s, each.reps) not in known_counts:
            raise ImunetError(f"The set at {_clock(each.start_s)} is too short for {each.reps} repetitions. Undo that.")
    for first, second in pairwise(sorted(each.span_s for each in sets)):
        if second[0] < first[1] and not {first, second} <= known:
            raise ImunetError(f"The sets at {_clock(first[0])} and {_clock(second[0])} overlap. Move or delete one.")


def _clock(time_s: float) -> str:
    """As the page's table writes it."""
    minutes, seconds = divmod(round(time_s, 2), 60)
    return f"{minutes:.0f}:{seconds:05.2f}"

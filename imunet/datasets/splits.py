"""Dividing people, never windows, into training, validation and test groups."""

from collections.abc import Sequence
from typing import Self

from pydantic import Field, model_validator

from imunet.errors import ImunetError, listing
from imunet.settings import Names, Settings
from imunet.split import Split

VALIDATION_SHARE = 0.12


class SplitSettings(Settings):
    """Fold `fold` tests every `folds`-th of the sorted subjects, unless `test` names them.

    Without a `validation_share`, nobody validates if fewer than `fewest_to_validate` subjects are left. One more
    person in training then helps more than early stopping does. Nor does anybody if `test` is empty, which asks to
    train on everyone. A `fewest_to_validate` of 0 always has somebody validate.
    """

    folds: int = Field(default=5, ge=2)
    fold: int = Field(default=0, ge=0)
    test: Names | None = None
    validation: Names | None = None
    validation_share: float | None = Field(default=None, ge=0, lt=1)
    fewest_to_validate: int = Field(default=6, ge=0)

    @model_validator(mode="after")
    def _fold_exists(self) -> Self:
        if self.fold >= self.folds:
            raise ValueError(f"fold is {self.fold}, but {self.folds} folds are numbered 0 to {self.folds - 1}.")
        return self


def split_subjects(subjects: Sequence[str], settings: SplitSettings, dataset: str | None = None) -> Split:
    everyone = sorted(subjects)
    named = [*(settings.test or ()), *(settings.validation or ())]
    for subject in named:
        if named.count(subject) > 1:
            raise ImunetError(f"split: subject '{subject}' is named twice. Give each subject one part.")
    in_fold = [subject for subject in everyone[settings.fold :: settings.folds] if subject not in named]
    test = tuple(subject for subject in everyone if subject in (in_fold if settings.test is None else settings.test))
    rest = [subject for subject in everyone if subject not in test]
    if settings.validation is None:
        spare = 0 if settings.test == () else len(rest)
        usual = VALIDATION_SHARE * (spare >= settings.fewest_to_validate)
        validation = _spread(rest, usual if settings.validation_share is None else settings.validation_share)
    else:
        validation = tuple(subject for subject in rest if subject in settings.validation)
    train = tuple(subject for subject in rest if subject not in validation)
    if not train:
        raise ImunetError(
            f"split: of the subjects {listing(everyone)}, nobody is left to train on. Record more people, "
            "or train on everyone with split.test=[] split.validation=[]."
        )
    return Split(dataset=dataset, train=train, validation=validation, test=test)


def _spread(subjects: list[str], share: float) -> tuple[str, ...]:
    """A share of the subjects, evenly spaced: at least one, but never the only one."""
    wanted = min(max(1, round(share * len(subjects))), len(subjects) - 1) if share else 0
    return tuple(subjects[int((place + 0.5) * len(subjects) / wanted)] for place in range(wanted))

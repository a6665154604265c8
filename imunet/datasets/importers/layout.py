"""What the levels of a user's folders stand for, and whose recordings they are where none says."""

import re
from dataclasses import dataclass
from pathlib import Path

from imunet.console import log
from imunet.datasets.importers.discovery import bare_name, is_export, is_stray, visible
from imunet.errors import ImunetError, suggest

LEVELS = ("subject", "label", "session", "recording")
UNKNOWN_SUBJECT = "unknown"

EXERCISE_WORDS = re.compile(
    r"(?<![a-z])(curl|squat|press|bench|(push|pull|sit|chin)[ _-]?(up|down)|raise|lunge|row|deadlift|jump|plank|crunch"
    r"|dip|burpee|fly|extension|swing|walk|run|rest)(e?s|n?ing)?(?![a-z])",
    re.I,
)
TAKE = re.compile(
    r"\d{4}[-_.]?\d\d[-_.]?\d\d|\d[ _-]?reps?\b|^(set|rec|recording|take|trial|export)[ _-]?\d+|^(mon|tues|wednes"
    r"|thurs|fri|satur|sun)day",
    re.I,
)


@dataclass(frozen=True)
class Layout:
    """What the user has said of their files.

    Attributes:
        levels: What each level below the source stands for, from the top; empty if it is to be inferred.
        subject: Whose recordings they are, where neither a level nor a column says.
    """

    levels: tuple[str, ...] = ()
    subject: str | None = None

    @classmethod
    def parse(cls, text: str | None, subject: str | None) -> "Layout":
        levels = tuple(re.findall(r"[^/\\\s]+", (text or "").lower()))
        for level in levels:
            if level not in LEVELS:
                raise ImunetError(f"--layout: '{level}' is not a level. {suggest(level, LEVELS)}")
            if levels.count(level) > 1:
                raise ImunetError(f"--layout: '{level}' is there twice. Write it like subject/label/recording.")
        return cls(levels, (subject or "").strip() or None)

    def only_subject(self, source: object) -> str:
        if self.subject is None:
            log.warning(
                "%s: does not say who was recorded, so every set went to the subject '%s'. Name the person with "
                "--subject, or several in annotations.csv.",
                source,
                UNKNOWN_SUBJECT,
            )
        return self.subject or UNKNOWN_SUBJECT


def infer_levels(source: Path) -> tuple[str, ...]:
    """The likeliest meaning of the levels, judged by their depth and their names."""
    top = _entries(source)
    second = [path for folder in top if folder.is_dir() for path in _entries(folder)]
    if not second or all(is_export(path) for path in top if path.is_dir()):
        if is_export(source) or not _exercise_share(top):
            raise ImunetError(
                f"{source}: has no folders of recordings. Give the folder that holds label/recording or "
                "subject/label/recording, or say what its entries are named after, as in --layout label."
            )
        return ("label",)
    folders = [path for path in second if path.is_dir()]
    labels_on_top = _exercise_share([path for path in top if path.is_dir()]) > _exercise_share(folders or second)
    if not folders and _exercise_share(second) > 0.5 and not _exercise_share(top):
        return ("subject", "label")
    third = [path for folder in folders for path in _entries(folder)]
    are_takes = all(TAKE.search(path.name) for path in folders)
    if are_takes and _exercise_share(third) > 0.5 and not _exercise_share(top + folders):
        return ("subject", "session", "label")
    if all(TAKE.search(path.name) or (labels_on_top and is_export(path)) for path in folders):
        return ("label", "recording")
    return ("label", "subject", "recording") if labels_on_top else ("subject", "label", "recording")


def _entries(folder: Path) -> list[Path]:
    return [path for path in visible(folder) if not is_stray(path)]


def _exercise_share(paths: list[Path]) -> float:
    return sum(bool(EXERCISE_WORDS.search(bare_name(path))) for path in paths) / max(1, len(paths))

"""Keeping the page's edits in `annotations.csv`, without ever writing over what someone else has put there."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from threading import RLock
from typing import Any, Literal

from imunet.console import log
from imunet.datasets.annotations import FILE_NAME, find_annotations, is_dataset, stated_mountings
from imunet.errors import ImunetError
from imunet.files import atomic_path, read_bytes, write_bytes, write_json
from imunet.labelling.recordings import Recordings
from imunet.labelling.sets import MarkedSet, Marks, check_spans, is_model_labelled
from imunet.labelling.sheet import Edit, Sheet, is_csv
from imunet.settings import Settings, read_yaml

PROGRESS_FILE = ".labelling.json"


class ConflictError(ImunetError):
    """The file, or another tab, has moved on."""


class RescuedError(ConflictError):
    """The file has moved on, and the edit was written beside it."""


class WriteError(ImunetError):
    """The disk refused for now. The same edit may be sent again."""


class Progress(Settings):
    """What the annotations cannot hold: the recordings whose every set was deleted, and which get no new drafts."""

    format_version: Literal[1] = 1
    without_sets: tuple[str, ...] = ()


@dataclass
class Lease:
    """The right to edit a recording, which the tab that opened it last holds."""

    number: int
    before: Marks
    duration_s: float
    last_edit: int = 0


def free_path(wanted: Path) -> Path:
    numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in count(2))
    return wanted if not wanted.exists() else next(path for path in numbered if not path.exists())


class Store:
    """A data set's annotations while they are edited. It may be used from several threads."""

    def __init__(self, folder: Path, options: Mapping[str, Any], subject: str, follow_links: bool = False) -> None:
        self.folder, self._options, self._subject, self._follow_links = folder, options, subject, follow_links
        self._lock, self._numbers = RLock(), count(1)
        self._load()

    def _load(self) -> None:
        on_disk = self._read_disk()
        path = find_annotations(self.folder) if is_dataset(self.folder) else self.folder / "annotations.csv"
        sheet = Sheet.read(path) if on_disk else Sheet()
        mountings = stated_mountings(sheet.rows, path)
        recordings = Recordings(self.folder, self._options, sheet.rows["recording"], self._follow_links, mountings)
        sheet = sheet.in_seconds(lambda spelling: recordings.read(recordings.name_of(spelling) or spelling))
        remembered = self.folder / PROGRESS_FILE
        progress = Progress.parse(read_yaml(remembered) if remembered.exists() else {}, remembered)
        self._on_disk, self._path, self._sheet, self.recordings = on_disk, path, sheet, recordings
        self._lines: dict[str | None, list[int]] = {}
        for line, spelling in sheet.rows["recording"].items():
            self._lines.setdefault(recordings.name_of(spelling), []).append(line)
        if lost := self._lines.pop(None, []):
            log.warning(
                "%s: %d row(s) name no recording, first row %d. They are kept as they are.", path, len(lost), lost[0]
            )
        self._without_sets = set(progress.without_sets)
        self._edits: dict[str, Edit] = {}
        self._leases: dict[str, Lease] = {}
        self._rescue: Path | None = None

    def _read_disk(self) -> dict[str, bytes]:
        return {path.name: read_bytes(path) for path in self.folder.iterdir() if FILE_NAME.fullmatch(path.name)}

    def summary(self) -> dict[str, Any]:
        """How far each recording has come, and the names in use."""
        with self._lock:
            rows = self._sheet.rows
            is_draft = is_model_labelled(rows).to_dict()
            drafts = {name: list[bool]() for name in self._without_sets}
            drafts |= {name: [is_draft[line] for line in lines] for name, lines in self._lines.items() if name}
            drafts |= {name: [each.by_model for each in edit.after.sets] for name, edit in self._edits.items()}
            edited = [edit.after for edit in self._edits.values()]
            return {
                "folder": self.folder.resolve().name,
                "recordings": [
                    {
                        "name": name,
                        "sets": len(drafts[name]) if name in drafts else None,
                        "drafts": sum(drafts.get(name, [])),
                    }
                    for name in self.recordings.names
                ],
                "labels": sorted({*rows["label"], *(each.label for marks in edited for each in marks.sets)}),
                "subjects": sorted({*rows["subject"], *(marks.subject for marks in edited)}),
            }

    def is_labelled(self, name: str) -> bool:
        return name in self._edits or name in self._lines or name in self._without_sets

    def subject(self, name: str) -> str:
        return self._sheet.rows["subject"][self._lines[name][0]] if name in self._lines else self._subject

    def marks(self, name: str) -> Marks:
        with self._lock:
            return self._edits[name].after if name in self._edits else self._stored(name)

    def _stored(self, name: str) -> Marks:
        sets = self._sheet.marked_sets(self._lines.get(name, []), self.recordings.read(name))
        return Marks(subject=self.subject(name), sets=sets)

    def confirmed(self) -> Iterator[tuple[str, set[str]]]:
        """Each labelled recording and the names that a person has given in it, those edited last first."""
        with self._lock:
            edits, lines, rows = dict(self._edits), self._lines, self._sheet.rows
        for name, edit in reversed(edits.items()):
            yield name, {each.label for each in edit.after.sets if not each.by_model}
        labels = rows["label"][~is_model_labelled(rows)].to_dict()
        for other, own in lines.items():
            if other and other not in edits:
                yield other, {labels[line] for line in own if line in labels}

    def open(self, name: str) -> tuple[Marks, int, int | None]:
        """A recording's marks, from the disk if that has changed; a new lease on it, and the one that this ends."""
        with self._lock:
            if self._rescue or self._read_disk() != self._on_disk:
                self._load()
            previous = self._leases.get(name)
            lease = Lease(next(self._numbers), self._stored(name), self.recordings.read(name).duration_s)
            self._leases[name] = lease
            return self.marks(name), lease.number, previous.number if previous else None

    def save(self, name: str, marks: Marks, lease_number: int, edit_number: int) -> str | None:
        """Write a recording's marks, and return anything that the user should be told of it."""
        with self._lock:
            lease = self._leases.get(name)
            if lease is None or lease.number != lease_number:
                raise ConflictError(f"{name} has been opened in another tab, so this edit was not saved. Reload it.")
            if edit_number <= lease.last_edit:
                return None
            check_spans(marks.sets, lease.before.sets, lease.duration_s)
            edits = {other: edit for other, edit in self._edits.items() if other != name}
            edits[name] = Edit(lease.before, marks)
            try:
                notice = self._write(self._sheet.with_edits(edits))
                # Only now, so that nothing is reported that the file does not hold.
                self._edits, lease.last_edit = edits, edit_number
                self._remember(name, marks.sets)
            except ConflictError:
                raise
            except (ImunetError, OSError) as error:
                raise WriteError(
                    f"{error} If a spreadsheet has the file open, close it. The page keeps trying."
                ) from error
            return notice

    def _write(self, content: bytes) -> str | None:
        target = self._path if is_csv(self._path) else self.folder / "annotations.csv"
        with atomic_path(target.resolve()) as scratch:
            scratch.write_bytes(content)
            if self._read_disk() != self._on_disk:
                self._rescue = self._rescue or free_path(self.folder / "annotations-unsaved.csv")
                write_bytes(self._rescue, content)
                raise RescuedError(
                    f"{self._path.name} has changed on disk, and was left as it is. This page's version is in "
                    f"{self._rescue.name}. Reload to go on with the changed file."
                )
        self._on_disk[target.name] = content
        if target == self._path:
            return None
        # A data set has one table of annotations. Writing the workbook itself would lose its formulas' values.
        kept = free_path(self._path.with_name(self._path.name.replace(".", "-original.", 1)))
        self._path.rename(kept)
        del self._on_disk[self._path.name]
        notice = f"Saved to {target.name}. {self._path.name} is kept as {kept.name}."
        self._path = target
        log.info("%s", notice)
        return notice

    def _remember(self, name: str, sets: list[MarkedSet]) -> None:
        without_sets = self._without_sets - {name} if sets else self._without_sets | {name}
        if without_sets != self._without_sets:
            write_json(self.folder / PROGRESS_FILE, Progress(without_sets=tuple(sorted(without_sets))).model_dump())
            self._without_sets = without_sets

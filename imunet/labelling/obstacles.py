"""Why `imunet teach` would refuse a folder, found before anyone has spent an hour on labelling it."""

import re
from collections.abc import Iterator
from threading import Lock

import pandas as pd

from imunet.console import log
from imunet.datasets.annotations import find_annotations, read_annotations
from imunet.datasets.checks import Contents, check_recordings, contents_of, place_sets
from imunet.datasets.locating import locate_recordings
from imunet.errors import ImunetError, listing
from imunet.labelling.store import Store
from imunet.runtime.inputs import check_gravity, classifier_columns
from imunet.runtime.model import Model


class Obstacles:
    """Runs the checks of teaching as if every recording were labelled. Each recording is read only once."""

    def __init__(self, store: Store, model: Model) -> None:
        self._store, self._model, self._lock = store, model, Lock()
        self._contents: dict[str, Contents] = {}
        self._faults: dict[str, str | None] = {}
        self._logged: set[str] = set()

    def find(self) -> list[str]:
        with self._lock:
            names = self._store.recordings.names
            found = list(self._of_each(names))
            try:
                self._check_alike(names)
                self._check_rows()
            except ImunetError as error:
                found += str(error).splitlines()
            for obstacle in found:
                if obstacle not in self._logged:
                    log.warning("`imunet teach` would refuse this folder. %s", obstacle)
            self._logged.update(found)
            return found

    def _of_each(self, names: list[str]) -> Iterator[str]:
        """One line for all the recordings that have the same fault."""
        by_cause: dict[str, list[str]] = {}
        for name in names:
            if name not in self._faults:
                self._faults[name] = self._fault(name)
            if fault := self._faults[name]:
                by_cause.setdefault(fault.split(": ", 1)[-1], []).append(name)
        for first, *others in by_cause.values():
            yield f"{self._faults[first]}" + (f" Likewise {listing(others, most=3)}." if others else "")

    def _fault(self, name: str) -> str | None:
        try:
            recording = self._store.recordings.read_afresh(name)
            self._contents[name] = contents_of(recording)
            check_gravity(recording, self._model.classifier)
            classifier_columns(recording, self._model.classifier)
        except ImunetError as error:
            return str(error)
        return None

    def _check_alike(self, names: list[str]) -> None:
        if contents := {name: self._contents[name] for name in names if name in self._contents}:
            rows = pd.DataFrame({"recording": list(contents), "subject": ""})
            try:
                check_recordings(rows, contents, self._store.folder / "annotations.csv")
            except ImunetError as error:
                # These rows are in no file.
                raise ImunetError(re.sub(r"(?m)^.*?, row \d+: u", "U", str(error))) from error

    def _check_rows(self) -> None:
        if not self._store.summary()["labels"]:
            return
        table = find_annotations(self._store.folder)
        rows = read_annotations(table, needs_subjects=False)
        locate_recordings(rows, self._store.folder / "recordings", table)
        rows["recording"] = rows["recording"].map(self._store.recordings.name_of)
        if rows["recording"].isin(self._contents).all():
            check_recordings(rows, {name: self._contents[name] for name in rows["recording"]}, table)
            place_sets(rows, self._contents, table)

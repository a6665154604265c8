"""The recordings of a folder that may have no annotations yet."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from imunet.console import log
from imunet.datasets.description import Description
from imunet.datasets.importers.discovery import bare_name, is_export, is_stray, visible
from imunet.errors import ImunetError
from imunet.readers.reading import OPTION_NAMES, read
from imunet.recording import Recording
from imunet.settings import read_yaml

KEPT_IN_MEMORY = 3


class Recordings:
    """
    Args:
        options: Those of `read`, and `mounting`. They override the ones in `dataset.yaml`.
        named: What the annotations call recordings. This settles whether a folder is one recording or holds several.
        follow_links: Whether to take recordings that are links to places outside the data set.
        mountings: Those that the annotations state, by what they call the recording.
    """

    def __init__(
        self,
        folder: Path,
        options: Mapping[str, Any],
        named: Iterable[str] = (),
        follow_links: bool = True,
        mountings: Mapping[str, str] | None = None,
    ) -> None:
        self._root = folder / "recordings"
        if not self._root.is_dir():
            is_inside = folder.resolve().name == self._root.name
            remedy = "Give the folder above this one." if is_inside else "Make it, and put the recordings there."
            raise ImunetError(f"{folder}: has no folder called recordings. {remedy}")
        described = folder / "dataset.yaml"
        description = Description.parse(read_yaml(described) if described.exists() else {}, described)
        self._options = description.model_dump(include=set(OPTION_NAMES), exclude_none=True) | dict(options)
        self._mounting, self._usual_mounting = self._options.pop("mounting", None), description.mounting
        self._mountings = {_comparable(name): mounting for name, mounting in (mountings or {}).items()}
        self._homes = () if follow_links else (folder.resolve(), self._root.resolve())
        paths = list(self._find(self._root, set(map(_comparable, named))))
        if not paths:
            raise ImunetError(f"{self._root}: holds no recording. Put a file, zip or export folder there for each.")
        short = {path: self._relative(path.with_name(bare_name(path))) for path in paths}
        # A last row that begins with one of these is taken for a spreadsheet's total.
        uses = Counter([*map(_comparable, short.values()), "total", "sum"])
        self._paths = {
            short[path] if uses[_comparable(short[path])] == 1 else self._relative(path): path for path in paths
        }
        self._names = {
            _comparable(spelling): name
            for name, path in self._paths.items()
            for spelling in (name, self._relative(path))
        }
        self.read = lru_cache(KEPT_IN_MEMORY)(self.read_afresh)

    @property
    def names(self) -> list[str]:
        return list(self._paths)

    def name_of(self, spelling: str) -> str | None:
        """The recording that a row of the annotations means, if it is there."""
        return spelling if spelling in self._paths else self._names.get(_comparable(spelling))

    def read_afresh(self, name: str) -> Recording:
        if name not in self._paths or self._leads_outside(self._paths[name]):
            raise ImunetError(f"{self._root}: has no recording '{name}'. Choose one from the list.")
        recording = read(self._paths[name], **self._options)
        own = next((mounting for each, mounting in self._mountings.items() if self._names.get(each) == name), None)
        return replace(recording, mounting=self._mounting or own or self._usual_mounting or recording.mounting)

    def _find(self, folder: Path, named: set[str]) -> Iterator[Path]:
        for path in visible(folder):
            own = _comparable(self._relative(path))
            holds_named = path.is_dir() and any(name.startswith(f"{own}/") for name in named)
            if path.is_dir() and not path.is_symlink() and own not in named and (holds_named or not is_export(path)):
                yield from self._find(path, named)
            elif self._leads_outside(path):
                log.warning("%s: skipped, as it links to a place outside the data set. Copy it in.", path)
            elif own in named or (path.exists() and not is_stray(path)):
                yield path

    def _leads_outside(self, path: Path) -> bool:
        places = (each.resolve() for each in (path, *path.rglob("*")))
        return bool(self._homes) and not all(any(map(place.is_relative_to, self._homes)) for place in places)

    def _relative(self, path: Path) -> str:
        return path.relative_to(self._root).as_posix()


def _comparable(name: str) -> str:
    return unicodedata.normalize("NFC", name).replace("\\", "/").casefold()

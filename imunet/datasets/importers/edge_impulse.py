"""The folder that Edge Impulse exports: `training/` and `testing/`, with their labels in `info.labels`."""

from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel, Field, ValidationError

from imunet.console import log, progress
from imunet.datasets.importers.discovery import is_stray, visible
from imunet.datasets.importers.layout import Layout
from imunet.datasets.writing import Item, LabelledSet
from imunet.errors import ImunetError, listing
from imunet.readers.options import ReadOptions
from imunet.readers.reading import read
from imunet.text import parse_json, read_text

INDEX = "info.labels"
SPLITS = {"training", "testing"}


class _Stretch(BaseModel):
    label: str
    first_sample: int = Field(alias="startIndex")
    last_sample: int = Field(alias="endIndex")


class _Labels(BaseModel):
    """One label for the whole file, one for each stretch of it, or neither."""

    label: str | None = None
    labels: list[_Stretch] = []


class _File(BaseModel):
    path: str
    category: str = ""
    label: _Labels = _Labels()


class _Index(BaseModel):
    files: list[_File]


def is_export(source: Path) -> bool:
    """An older export has no index, and names such as `training/curl.1f3a9c.json`."""
    if _indexes(source):
        return True
    folders = [path for path in visible(source) if path.is_dir()]
    paths = [path for folder in folders for path in visible(folder)]
    return bool(paths) and all(path.parent.name in SPLITS and len(path.suffixes) > 1 for path in paths)


def items(source: Path, options: ReadOptions, layout: Layout) -> Iterator[Item]:
    files = {index.parent / file.path: file for index in _indexes(source) for file in _listed(index)}
    folders = [source, *(path for path in visible(source) if path.is_dir())]
    paths = [path for folder in folders for path in visible(folder) if path.is_file()]
    paths = [path for path in paths if path in files or path.suffix == ".cbor" or not is_stray(path)]
    files = files or {path: _by_name(path) for path in paths if path.parent != source}
    labelled = [path for path in paths if path in files and (files[path].label.label or files[path].label.labels)]
    for what, skipped in (("have no label", set(paths) - set(labelled)), ("are missing", files.keys() - set(paths))):
        if skipped:
            log.warning("%s: skipped files that %s: %s.", source, what, listing(sorted(p.name for p in skipped), 3))
    subject = layout.only_subject(source)
    for path in progress(labelled, "Importing"):
        recording, file = read(path, **vars(options)), files[path]
        rate_hz, more = recording.rate_hz, {"split": file.category}
        sets = [
            LabelledSet(subject, each.label, each.first_sample / rate_hz, (each.last_sample + 1) / rate_hz, more=more)
            for each in file.label.labels
        ]
        yield (
            path.stem.partition(".ingestion")[0],
            recording,
            sets or [LabelledSet(subject, str(file.label.label), more=more)],
        )


def _indexes(source: Path) -> list[Path]:
    return [*source.glob(f"*/{INDEX}"), *source.glob(INDEX)]


def _listed(index: Path) -> list[_File]:
    try:
        return _Index.model_validate(parse_json(read_text(index), index)).files
    except ValidationError:
        raise ImunetError(f"{index}: is not Edge Impulse's list of files and labels. Export it again.") from None


def _by_name(path: Path) -> _File:
    return _File(path=path.name, category=path.parent.name, label=_Labels(label=path.name.partition(".")[0]))

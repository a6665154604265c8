"""Other layouts to data-set folders. Each importer has `DESCRIPTION` and `items(source, options)`."""

import re
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

from imunet.console import log
from imunet.datasets.dataset import Dataset
from imunet.datasets.importers import (
    cara,
    clemson,
    crossfit,
    dsads,
    exermote,
    folders,
    hapt,
    long_table,
    ml4b,
    muvr,
    overhand,
    ts,
    uci_pt,
    ulift,
    wisdm,
    workoutcounter,
)
from imunet.datasets.importers.layout import Layout
from imunet.datasets.writing import Item, write_dataset
from imunet.errors import ImunetError, suggest
from imunet.files import PathLike
from imunet.readers.reading import read_options

IMPORTERS: dict[str, ModuleType] = {
    "ulift": ulift,
    "cara": cara,
    "uci_pt": uci_pt,
    "dsads": dsads,
    "hapt": hapt,
    "clemson": clemson,
    "crossfit": crossfit,
    "muvr": muvr,
    "ml4b": ml4b,
    "exermote": exermote,
    "wisdm": wisdm,
    "workoutcounter": workoutcounter,
    "overhand": overhand,
    "table": long_table,
    "folders": folders,
    "ts": ts,
}
# These also take a `Layout`, since their sources differ from user to user.
HOME_MADE = ("table", "folders", "ts")


def import_dataset(
    name: str, source: PathLike, out: PathLike, *, layout: str | None = None, subject: str | None = None, **options: Any
) -> Dataset:
    """The new data set. One that cannot be opened is taken away again, or it would block the next try."""
    if name not in IMPORTERS:
        raise ImunetError(f"There is no importer '{name}'. {suggest(name, IMPORTERS)}")
    if not Path(source).exists():
        raise ImunetError(f"{source}: no such file or folder. Check the path.")
    if name not in HOME_MADE and (layout or subject):
        raise ImunetError(f"The layout and subjects of {name} are known. Leave out --layout and --subject.")
    told = [Layout.parse(layout, subject)] if name in HOME_MADE else []
    importer = IMPORTERS[name]
    items = importer.items(Path(source), read_options(options), *told)
    out, was_there = Path(out), Path(out).exists()
    write_dataset(out, _with_warnings_shown(items), importer.DESCRIPTION)
    try:
        return Dataset(out)
    except ImunetError as error:
        for path in list(out.iterdir()) if was_there else [out]:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        faults = re.sub(rf"{re.escape(str(out / 'annotations.csv'))}(, row \d+)?: ", "", str(error))
        raise ImunetError(f"{source}: does not make a data set, so nothing was written.\n{faults}") from error


def _with_warnings_shown(items: Iterable[Item]) -> Iterator[Item]:
    """Each kind of warning is shown once. The written files are native, so what was inferred will not show again."""
    shown = set()
    for name, recording, sets in items:
        for warning in recording.warnings:
            if (kind := re.sub(r"\b\d[\d.e+]*", "", warning)) not in shown:
                shown.add(kind)
                log.warning("%s: %s", recording.source, warning)
        yield name, replace(recording, warnings=()), sets

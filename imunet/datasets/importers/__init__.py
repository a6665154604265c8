"""Other layouts to data-set folders. Each importer has `DESCRIPTION` and `items(source, options)`."""

from pathlib import Path
from types import ModuleType
from typing import Any

from imunet.datasets.importers import cara, dsads, folders, hapt, long_table, uci_pt, ulift
from imunet.datasets.writing import write_dataset
from imunet.errors import ImunetError, suggest
from imunet.files import PathLike
from imunet.readers.reading import read_options

IMPORTERS: dict[str, ModuleType] = {
    "ulift": ulift,
    "cara": cara,
    "uci_pt": uci_pt,
    "dsads": dsads,
    "hapt": hapt,
    "table": long_table,
    "folders": folders,
}


def import_dataset(name: str, source: PathLike, out: PathLike, **options: Any) -> None:
    if name not in IMPORTERS:
        raise ImunetError(f"There is no importer '{name}'. {suggest(name, IMPORTERS)}")
    if not Path(source).exists():
        raise ImunetError(f"{source}: no such file or folder. Check the path.")
    write_dataset(out, IMPORTERS[name].items(Path(source), read_options(options)), IMPORTERS[name].DESCRIPTION)

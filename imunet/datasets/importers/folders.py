"""`<subject>/<label>/<recording>`: each file, folder or zip is one set. A name like `x_12reps` gives its count."""

import re
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from imunet.console import log, progress
from imunet.datasets.writing import Item, LabelledSet
from imunet.errors import ImunetError
from imunet.readers.options import ReadOptions
from imunet.readers.reading import read
from imunet.readers.tables.sources import TABLE_ENDINGS

DESCRIPTION = {"unlabelled": "ignore"}


def items(source: Path, options: ReadOptions) -> Iterator[Item]:
    paths = sorted(source.glob("[!.]*/[!.]*/[!.]*"))
    if not paths:
        raise ImunetError(f"{source}: has nothing at subject/label/recording. Give the folder that holds the subjects.")
    for path in progress(paths, "Importing"):
        if path.is_file() and not path.name.lower().endswith((*TABLE_ENDINGS, ".zip")):
            log.warning("%s: skipped, as it is not a recording.", path)
            continue
        subject, label = path.parts[-3:-1]
        reps = re.search(r"(\d+)[ _-]?reps?(?![a-z])", path.name, re.I)
        only_set = LabelledSet(subject, label, reps=int(reps[1]) if reps else None)
        yield f"{subject}_{label}_{path.stem}", read(path, **asdict(options)), [only_set]

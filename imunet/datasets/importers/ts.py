"""The `.ts` files of aeon and sktime. Each line is a case: its channels and its label, with colons between them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from imunet.datasets.importers.layout import Layout
from imunet.datasets.importers.parts import find
from imunet.datasets.writing import Item, LabelledSet
from imunet.errors import ImunetError
from imunet.readers.options import ReadOptions
from imunet.readers.reading import from_tables
from imunet.readers.tables.table import Table
from imunet.recording import Array
from imunet.text import read_text

DESCRIPTION = {"unlabelled": "ignore"}


def items(source: Path, options: ReadOptions, layout: Layout) -> Iterator[Item]:
    if not (options.columns and options.rate_hz):
        raise ImunetError(
            f"{source}: a .ts file names neither its channels nor its rate. Give --columns, as in ax,ay,az,gx,gy,gz, "
            "and --rate-hz. It may also need --acc-unit and --gyr-unit."
        )
    cases = [case for path in (find(source, "*.ts") if source.is_dir() else [source]) for case in _cases(path)]
    if len({samples.shape[1] for _, _, samples in cases}) != 1:
        raise ImunetError(f"{source}: has no cases, or cases with different channels. Give the files of one data set.")
    # A case alone may be too short or too still to show its units, so all are read as one and then cut.
    rows = pd.DataFrame(np.concatenate([samples for _, _, samples in cases]))
    whole = from_tables([Table("", str(source), [], rows)], str(source), options)
    if len(whole) != len(rows):
        raise ImunetError(f"{source}: starts or ends with samples that are no readings. Remove that case.")
    subject, start = layout.only_subject(source), 0
    for name, label, samples in cases:
        own = whole.samples[start : (start := start + len(samples))]
        yield name, replace(whole, samples=own, gaps=()), [LabelledSet(subject, label)]


def _cases(path: Path) -> Iterator[tuple[str, str, Array]]:
    """Each case's name, label and `[time, channel]`."""
    head, *body = re.split(r"(?im)^@data\s*$", read_text(path), maxsplit=1)
    if not body or not re.search(r"(?im)^@classlabel\s+true", head):
        raise ImunetError(f"{path}: is not a .ts file with class labels. Give one that has `@classLabel true`.")
    if re.search(r"(?im)^@timestamps\s+true", head):
        raise ImunetError(f"{path}: has time stamps, which imunet does not read in a .ts file. Save it without them.")
    for number, line in enumerate(filter(str.strip, body[0].splitlines()), start=1):
        *channels, label = line.split(":")
        try:
            samples = np.array([channel.replace("?", "nan").split(",") for channel in channels], float).T
        except ValueError:
            samples = np.empty(0)
        # Missing values at either end pad a short case.
        if (filled := pd.DataFrame(samples).interpolate(limit_area="inside").dropna()).empty or len(channels) < 3:
            raise ImunetError(f"{path}, case {number}: is not three or more equally long channels. Correct it.")
        yield f"{path.stem}_{number}", label.strip(), filled.to_numpy()

"""What the benchmark scripts share."""

import logging
import sys
from pathlib import Path

import numpy as np

from imunet import Dataset
from imunet.datasets.spar import write_spar
from imunet.files import cache_folder

logging.basicConfig(level=logging.ERROR, stream=sys.stderr)


def load(data, name):
    """A data set from the folder `data`, or SPAR from the seglearn package."""
    if name != "spar":
        return Dataset(Path(data, name))
    if not (folder := cache_folder() / "spar").exists():
        write_spar(folder)
    return Dataset(folder)


def table(header, rows):
    """Print a Markdown table."""
    for row in (header, ["---"] * len(header), *rows):
        print(
            "|",
            " | ".join(
                f"{cell:.3f}" if isinstance(cell, float | np.floating) else "" if cell is None else str(cell)
                for cell in row
            ),
            "|",
        )
    print(flush=True)

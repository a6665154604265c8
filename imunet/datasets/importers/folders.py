"""Folders such as `<subject>/<label>/<recording>`, with one set in each recording. A name like `x_12reps` counts it."""

import re
from collections.abc import Iterator
from pathlib import Path

from imunet.console import log, progress
from imunet.datasets.importers import edge_impulse
from imunet.datasets.importers.discovery import (
    bare_name,
    grouped,
    is_derived,
    is_export,
    is_stray,
    shared_name,
    visible,
)
from imunet.datasets.importers.layout import Layout, infer_levels
from imunet.datasets.writing import Item, LabelledSet
from imunet.errors import ImunetError, listing
from imunet.readers.options import ReadOptions
from imunet.readers.reading import from_tables, read
from imunet.readers.tables.containers import read_tables
from imunet.recording import Recording

DESCRIPTION = {"unlabelled": "ignore"}
REPS = re.compile(r"(\d+)[ _-]?reps?(?![a-z])", re.I)
# What follows the exercise in a recording's name: a number, a count, a date or Edge Impulse's ID.
NUMBERING = re.compile(r"\..*\.ingestion-.*|[ _.-]*((?<![a-z])(set|take|trial)[ _-]?)?\(?\d.*", re.I)


def items(source: Path, options: ReadOptions, layout: Layout) -> Iterator[Item]:
    if not source.is_dir():
        raise ImunetError(f"{source}: is a file. Give the top folder, or use `imunet import table`.")
    if not layout.levels and edge_impulse.is_export(source):
        log.info("Took the folder as an export of Edge Impulse. If that is wrong, give --layout.")
        yield from edge_impulse.items(source, options, layout)
        return
    levels = layout.levels or infer_levels(source)
    if "label" not in levels:
        raise ImunetError(f"--layout: {'/'.join(levels)} has no label. Write it like subject/label/recording.")
    found = [(paths, _names(paths, source, levels)) for paths in _recordings(source, levels)]
    if not found:
        raise ImunetError(f"{source}: has nothing at {'/'.join(levels)}. Say what its levels are with --layout.")
    if not layout.levels:
        labels = listing(sorted({names["label"] for _, names in found}))
        log.info(
            "Took the folders as %s, with the labels %s. If that is wrong, give --layout.", "/".join(levels), labels
        )
    if "subject" in levels and layout.subject:
        raise ImunetError(f"{source}: has a folder for each subject. Leave out --subject, or correct the --layout.")
    only_subject = "" if "subject" in levels else layout.only_subject(source)
    for paths, names in progress(found, "Importing"):
        recording = _read(paths, options)
        reps = REPS.search(paths[0].name)
        more = {"session": names["session"]} if "session" in names else {}
        subject = names.get("subject", only_subject)
        only_set = LabelledSet(subject, names["label"], reps=int(reps[1]) if reps else None, more=more)
        yield "_".join(names.values()), recording, [only_set]


def _read(paths: list[Path], options: ReadOptions) -> Recording:
    if len(paths) == 1:
        return read(paths[0], **vars(options))
    return from_tables([table for path in paths for table in read_tables(path)], str(paths[0]), options)


def _recordings(folder: Path, levels: tuple[str, ...]) -> Iterator[list[Path]]:
    """The paths of each recording, `levels` below the folder."""
    entries = []
    for path in visible(folder):
        if is_stray(path):
            log.warning("%s: skipped, as it is not a recording.", path)
        elif len(levels) == 1 or (levels[1:] == ("recording",) and is_export(path)):
            entries.append(path)
        elif path.is_dir():
            yield from _recordings(path, levels[1:])
        else:
            log.warning("%s: skipped, as it lies where a %s's folder should be.", path, levels[0])
    groups = grouped(entries)
    takes = {shared_name(paths[0]): paths for paths in groups}
    for paths in groups:
        if is_derived(paths, takes):
            log.warning("%s: skipped, as it seems to be a further signal of a recording beside it.", paths[0])
        else:
            yield paths


def _names(paths: list[Path], source: Path, levels: tuple[str, ...]) -> dict[str, str]:
    """What each level is called for one recording."""
    *above, _ = paths[0].relative_to(source).parts
    own = bare_name(paths[0]) if len(paths) == 1 else shared_name(paths[0])
    if levels[-1] == "label":
        own = NUMBERING.sub("", own) or own
    return dict(zip(levels, [*above, own], strict=False))

"""The arguments that name recordings, and working through a batch of them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from imunet.cli.output import BAD_INPUT
from imunet.console import log
from imunet.errors import ImunetError
from imunet.readers.options import ReadOptions

if TYPE_CHECKING:
    from imunet.recording import Recording

GROUP = "Reading, where a file cannot tell"

Json = Annotated[bool, Parameter(name="--json", help="Print one line of JSON per result, and nothing else.")]
Reading = Annotated[ReadOptions | None, Parameter(name="*", group=GROUP, negative_bool="no-", negative=None)]
Files = Annotated[
    list[str],
    Parameter(help="Files, folders or zips. Several IMUs of one recording: wrist=a.csv chest=b.csv."),
]
Offsets = Annotated[
    list[str] | None,
    Parameter(name="--offset", group=GROUP, help="How much later than the first file one started, as in chest=0.4."),
]


def given(reading: ReadOptions | None) -> dict[str, Any]:
    return {name: value for name, value in asdict(reading or ReadOptions()).items() if value is not None}


@dataclass(frozen=True)
class Input:
    """One recording of a batch, under the name the user gave it."""

    name: str
    source: str | dict[str, str]
    options: dict[str, Any]
    batch_place: int | None = None

    def read(self, warn: bool = True) -> "Recording":
        from imunet.readers.reading import read

        recording = read(self.source, **self.options)
        for warning in recording.warnings if warn else ():
            log.warning("%s: %s", self.name, warning)
        return recording

    def output(self, path: Path | None) -> Path | None:
        """Where this recording's plot or report goes: in a batch, `plot.png` becomes `plot-2-squats.png`."""
        if path is None or self.batch_place is None:
            return path
        return path.with_stem(f"{path.stem}-{self.batch_place}-{Path(self.name).stem}")


def for_each(
    files: Sequence[str],
    reading: ReadOptions | None,
    offsets: Sequence[str] | None,
    work: Callable[[Input], None],
) -> int:
    """Do the work for every recording. A bad one is reported, and does not keep the others from their results."""
    status = 0
    for each in _inputs(files, given(reading), offsets or ()):
        try:
            work(each)
        except ImunetError as error:
            log.error("%s", error)
            status = BAD_INPUT
    return status


def _inputs(files: Sequence[str], options: dict[str, Any], offsets: Sequence[str]) -> list[Input]:
    named = [text for text in files if re.match(r"[\w-]+=.", text) and not Path(text).exists()]
    positions = dict(text.split("=", 1) for text in named)
    if len(positions) < len(named):
        raise ImunetError(f"{' '.join(named)}: a position is named twice. Give one recording's IMUs at a time.")
    if offsets:
        options = options | {"offsets_s": dict(map(_offset, offsets))}
    sources: list[tuple[str, str | dict[str, str]]] = [(text, text) for text in files if text not in named]
    sources += [(" ".join(named), positions)] if named else []
    return [Input(*source, options, place if len(sources) > 1 else None) for place, source in enumerate(sources, 1)]


def _offset(text: str) -> tuple[str, float]:
    if not (match := re.fullmatch(r"([\w-]+)=([-+]?\d*\.?\d+)s?", text)):
        raise ImunetError(f"--offset: '{text}' is not a position and seconds. Write it like chest=0.4.")
    return match[1], float(match[2])

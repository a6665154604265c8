"""ActiGraph, Axivity and GENEActiv, as actfast decodes and calibrates them: in g and deg/s, on the device's clock.

ActiGraph writes no samples during idle sleep, which thereby becomes a gap.
"""

import re
import struct
import tempfile
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imunet.errors import ImunetError
from imunet.readers.tables.sources import ZIP_FAULTS, allowed_bytes, damaged, too_large
from imunet.readers.track import Track
from imunet.readers.tracks.binary.actigraph_link import link_samples
from imunet.recording import UNNAMED_POSITION, Array

SENSORS = {"acceleration": ("acc", "g"), "gyroscope": ("gyr", "deg/s")}
# A sensor's own oscillator may be off by this share of its configured rate.
MOST_DRIFT = 0.15
CUT_SHORT = "The file is cut short or damaged. Read what it holds"
UNCALIBRATED = re.compile(rb'"isCalibrated"\s*:\s*false')
EXPORT = "Export its raw data as CSV with ActiLife"
CWA_HEADER_BYTES, CWA_SECTOR_BYTES = 1024, 512
GENEACTIV_PAGE_SAMPLES, GENEACTIV_PAGE_BYTES = 300, 3600
# From the dates in info.txt, actfast reserves 4 GB for all but the shortest recording, and aborts if it cannot.
SHORTEST_INFO = "Start Date: 0\nLast Sample Time: 1\n"


def read_gt3x(path: Path, source: str, notes: list[str]) -> list[Track]:
    """As in https://github.com/actigraph/GT3X-File-Format, which also has the scales and the firmware's fault."""
    log, text = _gt3x_parts(path, source, notes)
    info = dict(re.findall(r"(.+?): (.*?)\r?$", text, re.MULTILINE))
    if not (series := link_samples(log, info, notes)):
        with tempfile.TemporaryDirectory() as folder:
            with zipfile.ZipFile(packed := Path(folder) / "recording.gt3x", "w") as archive:
                archive.writestr("log.bin", _rate_record(info.get("Sample Rate", "")) + log)
                archive.writestr("info.txt", SHORTEST_INFO)
            del log
            series = _decoded(packed, source, notes)["timeseries"]["acceleration"]
    if len(values := series["acceleration"]) == 0:
        raise ImunetError(f"{source}: has no raw samples, or has them in records that imunet cannot decode. {EXPORT}.")
    serial = info.get("Serial Number", "")[:3]
    if np.abs(values[:1000]).max() > 16 and serial in ("NEO", "CLE", "MOS"):  # counts, as the log states no scale
        values = values / (256 if serial == "MOS" else 341)
    if (serial, info.get("Firmware")) == ("MOS", "1.6.0"):
        values = values[:, [1, 0, 2]] * np.array([1, -1, 1], np.float32)
    return _tracks(series | {"acceleration": values}, source, info.get("TimeZone", ""), info.get("Limb", ""))


def read_cwa(path: Path, source: str, notes: list[str]) -> list[Track]:
    with path.open("rb") as file:
        sector = file.read(CWA_HEADER_BYTES + CWA_SECTOR_BYTES)[CWA_HEADER_BYTES:].ljust(CWA_SECTOR_BYTES, b"\0")
    # actfast aborts the process if memory runs out, so NumPy asks first: twice a time and a float for each axis.
    axes, samples = sector[25] >> 4, sector[28] * (path.stat().st_size // CWA_SECTOR_BYTES)
    np.empty(2 * samples * (8 + 4 * axes), np.uint8)
    decoded = _decoded(path, source, notes)
    if path.stat().st_size % CWA_SECTOR_BYTES and not notes:
        notes.append(f"{CUT_SHORT}.")
    site = re.search(r"_p=([^&]*)", decoded["metadata"].get("session", {}).get("annotation", ""))
    return _tracks(decoded["timeseries"]["high_frequency"], source, "", site[1] if site else "")


def read_geneactiv(path: Path, source: str, notes: list[str]) -> list[Track]:
    with path.open("rb") as file, tempfile.TemporaryDirectory() as folder:
        head = file.read(1 << 16)
        stated = re.search(rb"Number of Pages:\s*\+?(\d{1,20})", head)
        if stated and int(stated[1]) * GENEACTIV_PAGE_BYTES > path.stat().st_size:
            # actfast would reserve memory for every page that is promised.
            (path := Path(folder) / "recording.bin").write_bytes(
                head.replace(stated[0], b"Number of Pages:1") + file.read()
            )
        decoded = _decoded(path, source, notes)
    series = decoded["timeseries"]["high_frequency"]
    if stated and (pages := len(series["datetime"]) // GENEACTIV_PAGE_SAMPLES) < int(stated[1]) and not notes:
        notes.append(f"{CUT_SHORT}: {pages} of {int(stated[1])} pages.")
    about = {key: value for section in decoded["metadata"].values() for key, value in section.items()}
    return _tracks(series, source, about.get("Time Zone", ""), about.get("Device Location Code", ""))


def _decoded(path: Path, source: str, notes: list[str]) -> Any:
    import actfast

    try:
        decoded = actfast.read(path, lenient=True)
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a Rust panic is not an Exception
        raise ImunetError(f"{source}: is cut short or damaged ({str(error).strip()[:150]}). Copy it again.") from None
    if decoded["warnings"]:
        notes.append(f"{CUT_SHORT}. The first fault: {decoded['warnings'][0].splitlines()[0][:150]}")
    return decoded


def _tracks(series: dict[str, Array], source: str, zone: str, site: str) -> list[Track]:
    """A puck or a band can be put on any way round, so a stated wrist is a position but no mounting."""
    stamps_ns = series["datetime"]
    step_ns = float(np.median(np.diff(stamps_ns[:1000]))) if len(stamps_ns) > 1 else 0.0
    if step_ns <= 0:
        raise ImunetError(f"{source}: holds no samples, or is damaged. Download it from the device again.")
    time_s = _evenly_within_blocks(stamps_ns, step_ns)
    ahead = re.search(r"(-?)(\d\d?):(\d\d)", zone)
    offset_s = (-1 if ahead[1] else 1) * (3600 * int(ahead[2]) + 60 * int(ahead[3])) if ahead else 0
    time_s -= offset_s
    position, rate_hz = "wrist" if "wrist" in site.lower() else UNNAMED_POSITION, round(1e9 / step_ns, 2)
    numbers = pd.RangeIndex(1, len(time_s) + 1)
    return [
        Track(
            kind,
            time_s,
            series[name],
            numbers,
            source,
            unit,
            position,
            utc_offset_s=offset_s,
            rate_hz=rate_hz,
            may_pause=True,
        )
        for name, (kind, unit) in SENSORS.items()
        if len(series.get(name, ())) == len(time_s)
    ]


def _evenly_within_blocks(stamps_ns: Array, step_ns: float) -> Array:
    """Seconds. Only a block's start is measured, and actfast steps on at the configured rate, not the true one."""
    firsts = np.r_[0, np.flatnonzero(np.abs(np.diff(stamps_ns) - step_ns) > 1000) + 1]
    lasts = np.r_[firsts[1:], len(stamps_ns)] - 1
    slip_ns = np.r_[stamps_ns[firsts[1:]] - stamps_ns[lasts[:-1]] - step_ns, 0]
    lengths = lasts - firsts + 1
    # More than that is a pause.
    slip_ns[np.abs(slip_ns) > np.minimum(MOST_DRIFT * lengths * step_ns, 5e8)] = 0
    known_ns = np.c_[stamps_ns[firsts], stamps_ns[lasts] + slip_ns * (1 - 1 / lengths)]
    return np.interp(np.arange(len(stamps_ns), dtype=float), np.c_[firsts, lasts].ravel(), known_ns.ravel() / 1e9)


def _gt3x_parts(path: Path, source: str, notes: list[str]) -> tuple[bytes, str]:
    """`log.bin` and `info.txt`."""
    with suppress(*ZIP_FAULTS, KeyError), zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > allowed_bytes(path.stat().st_size):
            raise too_large(source)
        if "activity.bin" in archive.namelist():
            raise ImunetError(f"{source}: is in ActiGraph's older format, which imunet does not read. {EXPORT}.")
        if "calibration.json" in archive.namelist() and UNCALIBRATED.search(archive.read("calibration.json")):
            notes.append(
                f"The counts are not calibrated, and got only their nominal scale. {EXPORT} to calibrate them."
            )
        return archive.read("log.bin"), archive.read("info.txt").decode(errors="replace")
    content = path.read_bytes()
    log, text = _salvaged(content, b"log.bin"), _salvaged(content, b"info.txt").decode(errors="replace")
    if not log:
        raise damaged(source, "an ActiGraph file")
    notes.append(f"{CUT_SHORT}." + " Its time zone is lost." * (not text))
    return log, text


def _salvaged(content: bytes, name: bytes) -> bytes:
    """What is left of a member. A zip's index is at its end, so `zipfile` opens none that is cut short."""
    if not (header := re.search(rb"PK\x03\x04.{4}(.).{19}(..)" + re.escape(name), content, re.DOTALL)):
        return b""
    packed = content[header.end() + int.from_bytes(header[2], "little") :]
    try:
        return packed if header[1] == b"\0" else zlib.decompressobj(-15).decompress(packed, allowed_bytes(len(content)))
    except zlib.error:
        return b""


def _rate_record(rate_hz: str) -> bytes:
    """A PARAMETERS record with the rate. Older firmware writes none, and actfast then takes 30 Hz. A later one wins."""
    is_stated = re.fullmatch(r"[1-9]\d{1,3}", rate_hz)
    return struct.pack("<BBIHHHIB", 0x1E, 0x15, 0, 8, 1, 10, int(rate_hz), 0) if is_stated else b""

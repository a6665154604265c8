"""The files inside a path, which may be a folder, a zip or a gzip, unpacked within limits."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from imunet.errors import ImunetError, listing
from imunet.files import read_bytes

MOST_BYTES = 2 << 30
# Sensor text shrinks about 5 times, and that of a dead sensor about 30 times.
MOST_EXPANSION = 100
ALWAYS_ALLOWED_BYTES = 16 << 20
MOST_FILES = 500
TEXT_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".log", ".json", ".jsonl", ".ndjson")
ARRAY_ENDINGS = (".npy", ".npz", ".mat")
DEVICE_ENDINGS = (".fit", ".gt3x", ".cwa", ".bin")
TABLE_ENDINGS = (*TEXT_ENDINGS, *ARRAY_ENDINGS, *DEVICE_ENDINGS, ".parquet", ".xls", ".xlsx", ".ods", ".gz")
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError)
WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def unpack(path: Path) -> Iterator[tuple[str, bytes]]:
    """The name, relative to `path`, and the bytes of each file that might hold a table."""
    if path.is_dir():
        names = table_names([each.relative_to(path).as_posix() for each in path.rglob("*") if each.is_file()], path)
        yield from (_gunzipped(name, _read(path / name), path / name) for name in names)
        zips = [] if names else sorted(path.glob("[!.]*.zip"))
        if len(zips) > 1:
            raise several_recordings(path, [each.name for each in zips])
        yield from unpack(zips[0]) if zips else ()
        return
    name, content = _gunzipped(path.name, _read(path), path)
    if content[:4] != b"PK\x03\x04" or name.endswith(".gt3x") or is_workbook(content, path) or is_numpy(content, path):
        yield name, content
        return
    archive = _open_zip(content, path)
    for name in table_names(archive.namelist(), path):
        try:
            yield _gunzipped(name, archive.read(name), path)
        except ZIP_FAULTS as error:
            raise ImunetError(f"{path}: {name} in it is damaged or locked. Export or unpack it again.") from error


def is_workbook(content: bytes, source: object) -> bool:
    names = _open_zip(content, source).namelist() if content.startswith(b"PK\x03\x04") else []
    return content.startswith(b"\xd0\xcf\x11\xe0") or not WORKBOOK_PARTS.isdisjoint(names)


def is_numpy(content: bytes, source: object) -> bool:
    if content.startswith(b"PK\x03\x04"):
        return all(name.endswith(".npy") and "/" not in name for name in _open_zip(content, source).namelist())
    return content.startswith(b"\x93NUMPY")


def several_recordings(source: object, names: list[str]) -> ImunetError:
    first, second = (f"{source}/{name}".rstrip("/") for name in (names * 2)[:2])
    remedy = "Unpack it, and read" if Path(str(source)).is_file() else "Read"
    fault = f"{source}: holds {len(names)} recordings, not one: {listing(name or '.' for name in names)}. {remedy} them"
    return ImunetError(f"{fault} one at a time or, if they were worn together, as in wrist={first} chest={second}.")


def _read(path: Path) -> bytes:
    if path.is_file() and path.stat().st_size > MOST_BYTES:
        raise ImunetError(f"{path}: is larger than the limit of {MOST_BYTES >> 30} GiB. Split it into sessions.")
    content = read_bytes(path)
    is_text = path.name.lower().endswith(TEXT_ENDINGS) and b"\0" not in content[:4096]
    # Any later, and a long file from Windows would be held twice all the while that it is parsed.
    return content.replace(b"\r\n", b"\n") if is_text else content


def table_names(names: list[str], source: Path) -> list[str]:
    visible = [name for name in names if not re.search(r"(^|/)(\.(?!/)|__MACOSX|~\$)", name)]
    tables = sorted(name for name in visible if name.lower().endswith(TABLE_ENDINGS))
    # Text beside arrays or a device's own file is the same recording again.
    tables = [name for name in tables if not name.lower().endswith(ARRAY_ENDINGS + DEVICE_ENDINGS)] or tables
    if len(tables) > MOST_FILES:
        raise ImunetError(f"{source}: holds {len(tables)} tables, too many for one recording. Name one recording.")
    return tables


def allowed_bytes(packed_bytes: int) -> int:
    return min(MOST_BYTES, max(ALWAYS_ALLOWED_BYTES, MOST_EXPANSION * packed_bytes))


def too_large(source: object) -> ImunetError:
    fault = f"{source}: unpacks to more than the limit ({MOST_EXPANSION} times its size, or {MOST_BYTES >> 30} GiB)"
    return ImunetError(f"{fault}. If it really is a recording, unpack it yourself.")


def damaged(source: object, what: str) -> ImunetError:
    return ImunetError(f"{source}: is {what} that is cut short or damaged. Copy it again.")


def _open_zip(content: bytes, source: object) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except ZIP_FAULTS as error:
        raise damaged(source, "a zip file") from error
    # zipfile stops reading at a member's declared size, so the declared sizes are a true bound.
    if sum(member.file_size for member in archive.infolist()) > allowed_bytes(len(content)):
        raise too_large(source)
    return archive


def _gunzipped(name: str, content: bytes, source: object) -> tuple[str, bytes]:
    if not content.startswith(b"\x1f\x8b"):
        return name, content
    limit, unpacked = allowed_bytes(len(content)), io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            while block := file.read(1 << 22):
                if unpacked.tell() + unpacked.write(block) > limit:
                    raise too_large(source)
    except (OSError, EOFError, zlib.error) as error:
        raise damaged(source, "a gzip file") from error
    return name.removesuffix(".gz"), unpacked.getvalue()

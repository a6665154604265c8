"""Reading text in any encoding, writing files whole or not at all, and finding the package's own files."""

import codecs
import json
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from imunet.errors import ImunetError

PathLike = str | os.PathLike[str]

LEGACY_ENCODINGS = ["cp1252", "cp1251", "cp1253", "gb18030", "cp932", "cp949"]


def read_bytes(path: PathLike) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise ImunetError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error


def read_text(path: PathLike) -> str:
    return to_utf8(read_bytes(path), path).decode()


def to_utf8(content: bytes, source: object) -> bytes:
    """Text in any encoding, as UTF-8 without a byte-order mark."""
    encoding = wide_encoding(content)
    if encoding is None:
        if b"\0" in content[:4096]:
            raise ImunetError(f"{source}: is binary, not text. Export it as CSV with the device's software.")
        content = content.removeprefix(codecs.BOM_UTF8)
        if content.isascii() or _is_utf8(content):
            return content
        encoding = _legacy_encoding(content)
    return content.decode(encoding, errors="replace").removeprefix("\ufeff").encode()


def wide_encoding(content: bytes) -> str | None:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    even, odd = content[0:400:2], content[1:400:2]
    for zeros, text, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and 0 not in text:
            return encoding
    return None


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _legacy_encoding(content: bytes) -> str:
    """Windows-1252, unless whole words lie outside ASCII: a lone é or ° is too little to guess from."""
    lines = [line for line in content[: 1 << 20].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:200])
    if not re.search(rb"[\x80-\xff]{4}", sample):
        return "cp1252"
    import charset_normalizer

    guess = charset_normalizer.from_bytes(sample, cp_isolation=LEGACY_ENCODINGS).best()
    return guess.encoding if guess else "cp1252"


@contextmanager
def atomic_path(target: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `target` once the block has ended without error."""
    target = Path(target)
    scratch = target.parent / f".{target.name}.{uuid.uuid4().hex[:8]}.partial"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        raise ImunetError(
            f"{target}: cannot be written ({error.strerror or error}). Free some space or choose another path."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_bytes(target: PathLike, content: bytes) -> None:
    with atomic_path(target) as scratch:
        scratch.write_bytes(content)


def write_text(target: PathLike, text: str) -> None:
    write_bytes(target, text.encode())


def write_json(target: PathLike, content: object) -> None:
    write_text(target, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def shipped(folder: str, suffix: str) -> dict[str, Path]:
    """The files of `configs` or `exported_models` by name: inside a wheel, or beside a checkout's package."""
    package = Path(__file__).parent
    root = package / folder if (package / folder).is_dir() else package.parent / folder
    return {path.name.removesuffix(suffix): path for path in sorted(root.glob(f"*{suffix}"))}


def cache_folder() -> Path:
    """Where derived data is kept. Anything in it may be deleted at any time."""
    if chosen := os.environ.get("IMUNET_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "imunet"

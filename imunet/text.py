"""Text in whatever encoding it was saved in, and names however they were typed."""

import codecs
import re
import unicodedata

from imunet.console import log
from imunet.errors import ImunetError
from imunet.files import PathLike, read_bytes

OTHER_SCRIPTS = ["cp1251", "gb18030", "cp932", "cp949", "cp1253"]


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("imunet-cp1252", _as_cp1252)


def label_key(name: str) -> str:
    """What all spellings of one exercise share: `Push Up`, `push-up` and `push_up` all give `push_up`."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_\-\u2010-\u2015−]+", "_", folded).strip("_") or folded


def read_text(path: PathLike) -> str:
    return to_utf8(read_bytes(path), path).decode()


def to_utf8(content: bytes, source: object) -> bytes:
    """The text as UTF-8 without a byte-order mark."""
    if encoding := wide_encoding(content):
        return content.decode(encoding, errors="replace").removeprefix("\ufeff").encode()
    if b"\0" in content[:4096]:
        raise ImunetError(f"{source}: is binary, not text. Export it as CSV with the device's software.")
    content = content.removeprefix(codecs.BOM_UTF8)
    if content.isascii() or _decodes(content, "utf-8"):
        return content
    if encoding := _other_script(content):
        log.warning("%s: is not UTF-8, and was read as %s. If names look wrong, save it as UTF-8.", source, encoding)
        return content.decode(encoding, errors="replace").encode()
    # Right both for a Windows-1252 file and for a UTF-8 file with a stray byte.
    return content.decode(errors="imunet-cp1252").encode()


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


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _other_script(content: bytes) -> str | None:
    """A guess at the code page, if whole words lie outside ASCII. A lone é or ° is too little to guess from."""
    sample = b"\n".join([line for line in content[: 1 << 20].splitlines() if not line.isascii()][:200])
    if all(_decodes(word, "utf-8") for word in re.findall(rb"[\x80-\xff]{4,}", sample)):
        return None
    import charset_normalizer

    guess = charset_normalizer.from_bytes(sample, cp_isolation=OTHER_SCRIPTS).best()
    return guess.encoding if guess else None

"""Telling, in people's folders, which files are recordings, which are parts of one, and which are neither."""

import re
from pathlib import Path

from imunet.readers.tables.sources import TABLE_ENDINGS

# What apps call the files of one export, with the rate that some add to each.
SENSOR_WORDS = re.compile(
    r"(?<![a-z])(watch|total|linear|high ?g)?[ _]?"
    r"(acc(el(erometer|eration)?)?|gyro?(scope)?|mag(n|netometer)?|gravity|orientation|euler|quaternion|inertial|sensors"
    r"|wristmotion|heart ?rate|hr|metadata|barometer|location|compass|annotation|[\d.]+hz)(uncalibrated)?(?![a-z])"
)
# What apps call a signal that they have worked out from another.
DERIVED_WORDS = {"vertical", "world", "earth", "global", "filtered", "smoothed", "user"}
NOTES = re.compile(r"(notes?|read ?me|licen[cs]e|todo|labels?|annotations?|draft)", re.I)
PROSE_ENDINGS = (".txt", ".log", ".json", ".dat")
SNIFFED_BYTES = 1 << 16
# Two seconds of any accelerometer hold more.
FEWEST_NUMBERS = 100


def visible(folder: Path) -> list[Path]:
    """A folder's entries, without those that operating systems and spreadsheets leave behind."""
    return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "__MACOSX", "~$")))


def bare_name(path: Path) -> str:
    return path.name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem


def is_stray(path: Path) -> bool:
    """True for a file that plainly is no recording, such as a photo or notes. A damaged recording is not one."""
    if path.is_dir():
        return False
    if not path.name.lower().endswith((*TABLE_ENDINGS, ".zip")):
        return True
    if NOTES.fullmatch(bare_name(path)):
        return True
    if path.suffix.lower() not in PROSE_ENDINGS:
        return False
    with path.open("rb") as file:
        text = file.read(SNIFFED_BYTES).replace(b"\0", b"")
    # An empty file may be a recording that failed to save.
    return bool(text) and len(re.findall(rb"\d+", text)) < FEWEST_NUMBERS


def is_export(folder: Path) -> bool:
    """True for a folder that an app wrote for one recording, with a file for each sensor."""
    if not folder.is_dir():
        return False
    files = [path for path in visible(folder) if path.is_file() and not is_stray(path)]
    has_plain_names = sum(not shared_name(path) for path in files) > 1
    return (folder / "meta").is_dir() or has_plain_names or len(files) > len(grouped(files)) == 1


def shared_name(path: Path) -> str:
    """What the files of one recording have in common: `set1_acc.csv` and `set1_gyro.csv` both give `set1`."""
    return re.sub(r"[\W_]+", "_", SENSOR_WORDS.sub("", bare_name(path).lower())).strip("_")


def is_derived(paths: list[Path], takes: dict[str, list[Path]]) -> bool:
    """True for `set1_vertical_acc.csv` beside `set1_acc.csv`, and whatever the word if that has more sensors."""
    if len(paths) > 1 or not SENSOR_WORDS.search(bare_name(paths[0]).lower()) or paths[0].is_dir():
        return False
    take, _, word = shared_name(paths[0]).rpartition("_")
    return word.isalpha() and take in takes and (word in DERIVED_WORDS or len(takes[take]) > 1)


def grouped(paths: list[Path]) -> list[list[Path]]:
    """The paths of each recording. Files go together if their names differ only in the sensor."""
    groups: dict[object, list[Path]] = {}
    for path in paths:
        is_part = path.is_file() and path.suffix.lower() != ".zip" and SENSOR_WORDS.search(bare_name(path).lower())
        groups.setdefault((path.parent, path.suffix.lower(), shared_name(path)) if is_part else path, []).append(path)
    return list(groups.values())

"""What a column's name says it holds."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from imunet.readers.tracks.units import SECONDS_PER, UNIT_KINDS, plain_unit
from imunet.recording import UNNAMED_POSITION

# `linacc` is acceleration without gravity, and `gravity` is what was taken out of it.
KIND_WORDS = {
    "acc": r"a|ac|acc|acce?l?|acle?|accelero|accelerometers?|accelerations?|acceleratie|accél.*|acel.*|beschleunigung"
    r"|gf|gforce|加速度",
    "gyr": r"g|w|gy|gyr|gyros?|gyros[ck]ope?|gyroskop|giro.*|omega|angular|rotationrate|drehrate|as|角速度",
    "mag": r"m|b|h|mag|magn|magnet.*|compass|磁场",
    "quat": r"q|quat|quaternion|四元数",
    "linacc": r"linacc|linaccel|lacc|linearacc.*|freeacc|useracc.*",
    "gravity": r"grav|gravity",
}
WITHOUT_GRAVITY = {"linear", "lin", "user", "free", "linéaire", "lineare", "lineal"}
GRAVITY_TAKEN_OUT = {"without", "no", "excluding", "minus", "removed", "free"}
# Where a table has one sensor in several versions, the lowest rank is read. A plain name has rank 0.
RANKS = (
    dict.fromkeys(("total", "including", "with"), -1)
    | dict.fromkeys(("raw", "uncalibrated", "uncal", "motion"), 1)
    | dict.fromkeys(("filtered", "filt", "smooth", "smoothed", "mean", "avg", "world", "earth", "global"), 2)
)
NOT_READINGS = {"bias", "offset", "drift", "std", "variance", "covariance", "accuracy", "error", "jerk"}
FILLER = {"axis", "cal", "calibrated", "field", "value", "values", "data", "element", "array", "velocity", "vel"}
FILLER |= {"rate", "rotation", "sensor", "imu", *RANKS}
BODY_PARTS = re.compile(r"wrist|arm|hand|chest|torso|back|waist|hip|thigh|shank|leg|knee|ankle|foot|head|pocket")
PLACES = re.compile(f"left|right|{BODY_PARTS.pattern}")
# Files, sheets and arrays of x, y, z that are not motion sensors.
OTHER_SENSORS = re.compile(r"euler|orientation|location|gps|position|attitude|rotationmatrix|rotationvector|highg")

_NATIVE = re.compile(r".+_(acc|linacc|gyr|mag|quat)_[wxyz]")
_BRACKETED = re.compile(r"\s*[(\[](?![wxyz][)\]])(.*)[)\]]\s*$", re.I)
_BRACKETED_INSIDE = re.compile(r"\s*[(\[](.*)[)\]](?=[\s_]*[xyz]$)", re.I)
_UNIT_SUFFIX = re.compile(
    r"(?<=[xyz])[_ ](m?g|ms2|m_s2|m/s\^?2|mps2|m?dps|deg_?s|deg/s|rad_?s|rad/s|ut|[\d.]+ ?hz)$", re.I
)
_HEART_RATE = re.compile(r"(hr|heart ?_?rate|pulse)?[ _]?(bpm)?")
_TIME = re.compile(
    r"time|stamp|elapsed|epoch?\b|^(t|ts|sec|secs|seconds|ms|millis.*|micros.*|datum)$|^ts?_|_ts?$|(^|[\W_])date$"
    r"|zeit|tiempo|temp[os]\b|tijd|时间"
)
_ROTATION_RATE = re.compile(r"(rot(ation)?|(?<![a-z])ang(le|ular)?)[\W_]*(rate|vel(ocity)?|speed)")
_ANY_KIND = "|".join(pattern.replace(".*", "[a-vé]*") for pattern in KIND_WORDS.values())


@dataclass(frozen=True)
class Meaning:
    """`kind` is empty for a bare axis such as `x`. `prefix` is the rest of the name, often a body position."""

    kind: str
    axis: str
    unit: str = ""
    prefix: str = ""
    is_native: bool = False
    rank: int = 0


def split_unit(name: str) -> tuple[str, str]:
    """`Acc X (m/s^2)` gives `("Acc X", "m/s2")`."""
    match = _BRACKETED.search(name) or _BRACKETED_INSIDE.search(name) or _UNIT_SUFFIX.search(name)
    if match is None:
        return name.strip(), ""
    units = [plain_unit(part) for part in re.split(r"[)\]]\s*[(\[]", match[1])]
    unit = next((each for each in units if each in UNIT_KINDS or each in SECONDS_PER), units[0])
    return (name[: match.start()] + name[match.end() :]).strip(), unit


def is_time(name: str) -> bool:
    bare, unit = split_unit(name)
    is_named = _TIME.search(bare.lower()) or (bare.lower() == "x" and unit in SECONDS_PER)
    return bool(is_named) and not re.search("zone|delta|interval", bare.lower()) and meaning_of(name) is None


def kind_named(text: str) -> str:
    """The kind of sensor that a file or sheet is named after, if it is only one."""
    words = words_of(re.sub(r"\.\w+$", "", text.rpartition("/")[2]))
    words = [word for word in words if len(word) > 2 or word == "no"]
    return "" if {"acc", "gyr"} <= {_kind([word])[0] for word in words} else _kind(words)[0]


@lru_cache(maxsize=4096)
def meaning_of(name: str) -> Meaning | None:
    bare, unit = split_unit(name)
    lower = bare.lower()
    if lower and _HEART_RATE.fullmatch(lower):
        return Meaning("hr", "")
    if _NATIVE.fullmatch(snake := re.sub(r"[\s-]+", "_", lower)):
        *place, kind, axis = snake.split("_")
        if not set(place) <= WITHOUT_GRAVITY | FILLER - {"sensor", "imu"} | {"angular", "gravity"}:
            return _qualified(kind, axis, unit, place, is_native=True)
    if element := re.fullmatch(rf"({KIND_WORDS['quat']})_?([0-3])", lower):
        return Meaning("quat", "wxyz"[int(element[2])])
    words = words_of(bare)
    axis_at = next((at for at in reversed(range(len(words))) if words[at] in ("x", "y", "z", "w")), None)
    if axis_at is None or unit in SECONDS_PER or NOT_READINGS & set(words):
        return None
    axis = words.pop(axis_at)
    kind, rest = _kind(words)
    if not kind and set(rest) - FILLER:
        return None
    rank = sum(RANKS.get(word, 0) for word in rest)
    return _qualified(kind or UNIT_KINDS.get(unit, ""), axis, unit, [w for w in rest if w not in FILLER], rank=rank)


def with_axes(names: Sequence[str], is_wanted: re.Pattern[str] | None = None) -> list[str]:
    """`acc_0, acc_1, acc_2` as `acc x, acc y, acc z`. Stems that `is_wanted` matches become bare axes."""
    names = list(names)
    parts = [re.fullmatch(r"(.*?)[\s_.\[]*(\d)\]?", name) for name in names]
    for stem in dict.fromkeys(part[1] for part in parts if part):
        numbered = {at: part[2] for at, part in enumerate(parts) if part and part[1] == stem}
        digits = "".join(numbered.values())
        is_bare = is_wanted and is_wanted.fullmatch(stem) and digits.startswith(("012", "123"))
        is_sensor = digits in ("012", "123") and kind_named(stem) not in ("", "quat") and not meaning_of(stem)
        for at, axis in zip(numbered, "xyz" if is_bare or is_sensor else "", strict=False):
            names[at] = axis if is_bare else f"{stem} {axis}"
    return names


def best_ranks(meanings: Iterable[Meaning]) -> dict[tuple[str, str], int]:
    """By prefix and kind."""
    return {(each.prefix, each.kind): each.rank for each in sorted(meanings, key=lambda each: -each.rank)}


def positions(meanings: Sequence[Meaning]) -> list[str]:
    """Where each sensor was worn. Prefixes are only words, such as a chip's name, unless they tell IMUs apart."""
    places = {each.prefix for each in meanings if BODY_PARTS.search(each.prefix) or each.is_native}
    kinds = [each.kind for each in meanings]
    if len(places) > 1 or any(kinds.count(kind) > 1 for kind in ("acc", "linacc", "gyr", "mag")):
        return [as_position(each.prefix) for each in meanings]
    return [as_position(next(iter(places), ""))] * len(meanings)


def as_position(text: str) -> str:
    return re.sub(r"^(?=\d)", "imu", re.sub(r"\W+", "_", text.lower()).strip("_")) or UNNAMED_POSITION


def words_of(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=[^\x00-\u2fff])(?=[A-Za-z])", " ", name).lower()
    spaced = _ROTATION_RATE.sub("rotationrate", re.sub(r"\bg f(?=orce|[xyz]?\b)", "gf", spaced))
    found = re.findall(r"[^\W_]+", re.sub(rf"\b({PLACES.pattern})(?=({_ANY_KIND})[xyz]\b)", r"\1 ", spaced))
    # Beside an axis that stands alone, `gy` is a gyroscope and not the y of one.
    axis = "" if {"x", "y", "z"} & set(found) else "[wxyz]?"
    words: list[str] = []
    for word in found:
        joined = re.fullmatch(rf"({_ANY_KIND})(\d*)({axis})(\d*)|([xyz])({_ANY_KIND}|axis|\d+)", word)
        words += filter(None, joined.groups()) if joined else [word]
    return words


def _qualified(kind: str, axis: str, unit: str, rest: list[str], is_native: bool = False, rank: int = 0) -> Meaning:
    if kind == "acc" and WITHOUT_GRAVITY & set(rest):
        kind = "linacc"
    # "gx" is a gyroscope, unless its unit says it is in g.
    if kind == "gyr" and UNIT_KINDS.get(unit) == "acc":
        kind = "acc"
    return Meaning(kind, axis, unit, "_".join(word for word in rest if word not in WITHOUT_GRAVITY), is_native, rank)


def _kind(words: list[str]) -> tuple[str, list[str]]:
    """The kind that the words name, and the words left over. The longest word decides, and of those the last."""
    named = {at: kind for at, word in enumerate(words) for kind in KIND_WORDS if re.fullmatch(KIND_WORDS[kind], word)}
    if not named or ("angular" in words and any(named[at] == "acc" and len(words[at]) > 1 for at in named)):
        return "", words
    chosen = max(named, key=lambda at: (len(words[at]), at))
    rest = [word for at, word in enumerate(words) if at != chosen and (at not in named or len(word) == 1)]
    kind = named[chosen]
    if "gravity" in named.values() and kind in ("acc", "gravity"):
        is_whole = {"including", "with"} & set(rest)
        kind = "acc" if is_whole else "linacc" if GRAVITY_TAKEN_OUT & set(rest) else "gravity"
        rest = [word for word in rest if word not in GRAVITY_TAKEN_OUT]
    return "linacc" if kind == "acc" and WITHOUT_GRAVITY & set(rest) else kind, rest

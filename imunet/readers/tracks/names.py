"""What a column's name says it holds."""

import re
from dataclasses import dataclass

from imunet.readers.tracks.units import UNIT_KINDS, plain_unit

# `linacc` is acceleration without gravity, and `gravity` is what was taken out of it.
KIND_WORDS = {
    "acc": r"a|acc|acce?l?|accelerometer|accelerations?|acceleratie|accél.*|acel.*|beschleunigung|gf|gforce|加速度",
    "gyr": r"g|w|gyr|gyro|gyros[ck]ope?|gyroskop|giro.*|omega|angular|angvel|rotationrate|drehrate|as|角速度",
    "mag": r"m|b|h|mag|magn|magnet.*|compass|磁场",
    "quat": r"q|quat|quaternion|四元数",
    "linacc": r"linacc|linaccel|lacc|freeacc|useracc|useraccel",
    "gravity": r"grav|gravity",
}
WITHOUT_GRAVITY = {"linear", "lin", "user", "free", "linéaire", "lineare", "lineal"}
FILLER = {
    "axis",
    "raw",
    "total",
    "cal",
    "calibrated",
    "uncalibrated",
    "field",
    "value",
    "values",
    "data",
    "element",
}
FILLER |= {"velocity", "vel", "rate", "rotation", "motion", "sensor", "imu", "including", "with"}
BODY_PARTS = re.compile(r"wrist|arm|hand|chest|torso|back|waist|hip|thigh|shank|leg|knee|ankle|foot|head|pocket")

_NATIVE = re.compile(r".+_(acc|linacc|gyr|mag|quat)_[wxyz]")
_BRACKETED = re.compile(r"\s*[(\[](.*)[)\]]\s*$")
_UNIT_SUFFIX = re.compile(r"(?<=[xyz])[_ ](m?g|ms2|m_s2|m/s\^?2|mps2|m?dps|deg_?s|deg/s|rad_?s|rad/s|ut)$", re.I)
_HEART_RATE = re.compile(r"(hr|heart ?_?rate|pulse)?[ _]?(bpm)?")
_TIME = re.compile(
    r"time|stamp|elapsed|epoch?\b|^(t|ts|sec|secs|seconds|ms|millis.*|micros.*|date|datum)$|^t_|zeit|tiempo|temp[os]\b|tijd|时间"
)


@dataclass(frozen=True)
class Meaning:
    """`kind` is empty for a bare axis such as `x`. `prefix` is the rest of the name, often a body position."""

    kind: str
    axis: str
    unit: str = ""
    prefix: str = ""
    is_native: bool = False


def split_unit(name: str) -> tuple[str, str]:
    """`Acc X (m/s^2)` gives `("Acc X", "m/s2")`."""
    match = _BRACKETED.search(name) or _UNIT_SUFFIX.search(name)
    return (name[: match.start()].strip(), plain_unit(match[1])) if match else (name.strip(), "")


def is_time(name: str) -> bool:
    bare = split_unit(name)[0].lower()
    return bool(_TIME.search(bare)) and not re.search("zone|delta|interval", bare) and meaning_of(name) is None


def kind_named(text: str) -> str:
    """The kind of sensor that a file or sheet is named after, if any."""
    words = [word for word in _words(re.sub(r"\.\w+$", "", text.rpartition("/")[2])) if len(word) > 2]
    return _kind(words)[0]


def meaning_of(name: str) -> Meaning | None:
    bare, unit = split_unit(name)
    lower = bare.lower()
    if lower and _HEART_RATE.fullmatch(lower):
        return Meaning("hr", "")
    native = _NATIVE.fullmatch(snake := re.sub(r"[\s-]+", "_", lower))
    if native and not set(snake.split("_")[:-2]) <= WITHOUT_GRAVITY | FILLER - {"sensor", "imu"}:
        prefix, kind, axis = snake.rsplit("_", 2)
        return _qualified(kind, axis, unit, prefix.split("_"), is_native=True)
    if element := re.fullmatch(rf"({KIND_WORDS['quat']})_?([0-3])", lower):
        return Meaning("quat", "wxyz"[int(element[2])])
    words = _words(bare)
    axis_at = next((at for at in reversed(range(len(words))) if words[at] in ("x", "y", "z", "w")), None)
    if axis_at is None:
        return None
    axis = words.pop(axis_at)
    kind, rest = _kind(words)
    if not kind and set(rest) - FILLER:
        return None
    return _qualified(kind or UNIT_KINDS.get(unit, ""), axis, unit, [word for word in rest if word not in FILLER])


def _qualified(kind: str, axis: str, unit: str, rest: list[str], is_native: bool = False) -> Meaning:
    if kind == "acc" and WITHOUT_GRAVITY & set(rest):
        kind = "linacc"
    # "gx" is a gyroscope, unless its unit says it is in g.
    if kind == "gyr" and UNIT_KINDS.get(unit) == "acc":
        kind = "acc"
    return Meaning(kind, axis, unit, "_".join(word for word in rest if word not in WITHOUT_GRAVITY), is_native)


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=[^\x00-\u2fff])(?=[A-Za-z])", " ", name).lower()
    spaced = re.sub(r"rotation[\W_]*rate", "rotationrate", re.sub(r"\bg f(?=orce|[xyz]?\b)", "gf", spaced))
    kinds = "|".join(pattern.replace(".*", "[a-vé]*") for pattern in KIND_WORDS.values())
    words: list[str] = []
    for word in re.findall(r"[^\W_]+", spaced):
        joined = re.fullmatch(rf"({kinds})(\d*)([wxyz]?)(\d*)", word) or re.fullmatch(rf"([xyz])({kinds}|axis)", word)
        words += filter(None, joined.groups()) if joined else [word]
    return words


def _kind(words: list[str]) -> tuple[str, list[str]]:
    """The kind that the words name, longest word first, and the words left over."""
    for word in sorted(words, key=len, reverse=True):
        for kind, pattern in KIND_WORDS.items():
            if re.fullmatch(pattern, word):
                if kind == "gravity" and "including" in words:
                    continue
                rest = [
                    each
                    for each in words
                    if len(each) == 1 < len(word) or not any(re.fullmatch(p, each) for p in KIND_WORDS.values())
                ]
                return "linacc" if kind == "acc" and WITHOUT_GRAVITY & set(rest) else kind, rest
    return "", words

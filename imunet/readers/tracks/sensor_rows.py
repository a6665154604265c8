"""One row per sensor: a column says whether the row is the accelerometer's, the gyroscope's or another's."""

import re
from dataclasses import dataclass, replace

import pandas as pd

from imunet.errors import listing
from imunet.readers.tables.table import Table
from imunet.readers.tracks.groups import ACCELERATION, Group, sensor_groups
from imunet.readers.tracks.names import Meaning, meaning_of, positions, with_axes
from imunet.recording import UNNAMED_POSITION

# The TYPE_ constants of Android's Sensor class.
ANDROID_TYPES = {"1": "acc", "2": "mag", "4": "gyr", "9": "gravity", "10": "linear acceleration"}
_KEY_NAME = re.compile(r"sensor|type|kind|stream|channel|modality", re.I)
_VALUE_NAME = re.compile(r"(sensor[\W_]*)?(v|val|values?|data|axis|reading|d|f)", re.I)
_CANONICAL = {"linacc": "linear acceleration"}


@dataclass(frozen=True)
class SensorKey:
    """`names` has each row's sensor as the file calls it, and `spelled` the name in words of those imunet reads."""

    column: int
    names: pd.Series
    spelled: dict[str, str]

    def meaning(self, name: str) -> Meaning:
        return _meaning(self.spelled[name]) or Meaning("", "")


def sensor_key(table: Table, keys: dict[int, pd.Series]) -> SensorKey | None:
    for column, names in keys.items():
        title = table.header[column] if table.header else ""
        is_named = bool(_KEY_NAME.search(title))
        present = list(names.unique())
        legend = _legend(table, title, present) if is_named and not re.search(r"id$", title, re.I) else {}
        spelled = {name: words for name in present if _meaning(words := legend.get(name, name))}
        key = SensorKey(column, names, spelled)
        kinds = {key.meaning(name).kind for name in spelled}
        # Single letters also stand for activities and people, but those come in long runs.
        take_turns = (names != names.shift()).sum() > 10 * len(present)
        are_words = all(len(words) > 2 for words in spelled.values())
        is_clear = take_turns or (are_words and (is_named or len(kinds) > 1))
        if kinds & set(ACCELERATION) and is_clear and (are_words or "gyr" in kinds):
            return key
    return None


def by_sensor(table: Table, key: SensorKey) -> list[tuple[str, Table]]:
    """A table for each sensor, under its position if the names give any."""
    table = replace(table, header=with_axes(table.header, _VALUE_NAME))
    groups = sensor_groups(replace(table, name=""))
    names = key.names.reindex(table.cells.index)
    counts = names.value_counts()
    meanings = {name: key.meaning(name) for name in key.spelled if counts.get(name, 0) > 2}
    meanings = {
        name: each
        for name, each in meanings.items()
        if not any(
            (other.kind, other.prefix) == (each.kind, each.prefix) and other.rank < each.rank
            for other in meanings.values()
        )
    }
    if len(counts) == 1 < len(groups):
        return [("", table)]
    if unread := [name for name in counts.index if name not in key.spelled]:
        table.notes.append(f"Left out the rows of {listing(unread, 6)}, which are no motion sensors that imunet knows.")
    parts = []
    for (name, meaning), position in zip(meanings.items(), positions(list(meanings.values())), strict=True):
        if group := _columns_of(meaning.kind, groups):
            rows = replace(table, name=key.spelled[name], cells=table.cells[names == name])
            is_apples = meaning.kind == "linacc" and "user" in name.lower()
            part = rows_as(rows, group, name if is_apples else _CANONICAL.get(meaning.kind, meaning.kind))
            parts.append(("" if position == UNNAMED_POSITION else position, part))
    return sorted(parts, key=lambda part: part[0] == "") or [("", table)]


def rows_as(table: Table, group: Group, sensor: str) -> Table:
    """The table with one group of columns named for `sensor`, and no other readings."""
    header = ["" if meaning_of(name) else name for name in table.header]
    keeps_unit = (
        group.meaning.unit and (meaning := _meaning(sensor)) and _family(meaning.kind) == _family(group.meaning.kind)
    )
    for column, axis in zip(group.columns, "wxyz"[-len(group.columns) :], strict=True):
        header[column] = f"{sensor} {axis} ({group.meaning.unit})" if keeps_unit else f"{sensor} {axis}"
    return replace(table, header=header)


def _meaning(sensor: str) -> Meaning | None:
    words = re.sub(r"(?i)android\.sensor\.|^type_|[(\[].*|(non.?)?wake.?up", "", sensor)
    # A1 and B2 are more likely devices, although a column may have `a` for acceleration and `b` for a field.
    is_sensor = re.search(r"[^\W\d_]{2}|^[agm]$", words.strip(), re.I)
    meaning = meaning_of(f"{words}. x") if is_sensor else None
    return meaning if meaning and meaning.kind else None


def _family(kind: str) -> str:
    return "acc" if kind in ("linacc", "gravity") else kind


def _columns_of(kind: str, groups: list[Group]) -> Group | None:
    """The sensor's own columns, those of its family, or the one x, y and z that all sensors share."""
    own = [group for group in groups if group.meaning.kind == kind]
    related = [group for group in groups if _family(group.meaning.kind) == _family(kind)]
    shared = [group for group in groups if len(group.columns) == 3 and kind != "quat"]
    return next(iter(own + related + shared * (len(shared) == 1)), None)


def _legend(table: Table, title: str, codes: list[str]) -> dict[str, str]:
    """What numbers stand for: as the title rows explain, or else as Android has them."""
    words = r"[^\W\d][\w ]{0,40}?"
    preamble = table.preamble.replace('"', "")
    pairs = re.findall(rf"(\d+) *[=:] *({words})\s*(?=[,;\n]|\s\d|$)", preamble)
    pairs += [(code, name) for name, code in re.findall(rf"({words}) *[=:] *(\d+)\s*(?=[,;\n]|$)", preamble)]
    if explained := {code: name for code, name in pairs if code in codes and _meaning(name)}:
        return explained
    # Someone's own numbering counts 0, 1, 2 or 1, 2, 3; Android's has the gyroscope at 4.
    is_own = "0" in codes or {"2", "3"} <= set(codes)
    return ANDROID_TYPES if "4" in codes and {"1", "10"} & set(codes) and not is_own and "type" in title.lower() else {}

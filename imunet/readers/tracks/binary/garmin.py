"""Garmin's FIT, as fitdecode decodes it. Motion is in it only if an app on the watch asked for it.

It is then in the profile's sensor messages, or in fields of the app's own on each second's record.

A watch's x points to 3 o'clock and its y to 12 o'clock, and it reads -1 g upwards, as Apple's devices do: in
Connect IQ's AccelMag sample, a ball rolls the way that x and y read. The profile has calibrated acceleration in g, but
watches write mg there, so gravity has to tell.
"""

import warnings
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imunet.errors import ImunetError, listing
from imunet.readers.track import Track
from imunet.readers.tracks.names import meaning_of
from imunet.readers.tracks.units import SCALES, plain_unit
from imunet.recording import UNNAMED_POSITION, Array

# FIT counts seconds from the last day of 1989. Small counts are seconds since the device was switched on.
EPOCH_S = 631_065_600
FIRST_DATE = 0x10000000
LONGEST_ACTIVITY_S = 2 * 86_400
# Each kind's name as a sensor, its fields' stem, and the profile's unit.
SENSORS = {"acc": ("accelerometer", "accel", "g"), "gyr": ("gyroscope", "gyro", "deg/s")}
WRISTS = {"left": "left,+x", "right": "right,-x"}

Message = dict[str, Any]
Messages = defaultdict[str, list[Message]]


def read_fit(path: Path, source: str, notes: list[str]) -> list[Track]:
    messages = _messages(path, notes)
    try:
        found = (_motion(kind, messages, source) or _app_motion(kind, messages, source, notes) for kind in SENSORS)
        tracks = [track for track in found if track]
        pulse = [(each["timestamp"], each["heart_rate"]) for each in messages["record"] if "heart_rate" in each]
        if len(pulse) > 1:
            beats = np.array(pulse, float)
            tracks.append(Track("hr", beats[:, 0], beats[:, 1:], pd.RangeIndex(len(beats)), source))
        tracks = [replace(track, time_s=_since_1970(track.time_s, messages)) for track in tracks]
    except (KeyError, TypeError, ValueError, ZeroDivisionError) as error:
        raise ImunetError(f"{source}: is a FIT file whose sensor messages are damaged. Copy it again.") from error
    if not tracks or tracks[0].kind != "acc":
        if own := [each.get("field_name") for each in messages["field_description"]]:
            fault = f"{source}: is a FIT file whose app logged {listing(own)}, and no x, y and z of acceleration"
            raise ImunetError(f"{fault}. Record with a Connect IQ app that logs all three.")
        cause = "is cut short or damaged before any" if notes else "has no"
        raise ImunetError(
            f"{source}: is a FIT file that {cause} raw accelerometer data. A Garmin watch saves that only while an app "
            "asks for it, so record with a Connect IQ app that logs the accelerometer."
        )
    settings = {key: value for each in messages["device_settings"] for key, value in each.items()}
    mounting = WRISTS.get(settings.get("mounting_side", ""))
    position = "wrist" if mounting else UNNAMED_POSITION
    if "flipped" in str(settings.get("display_orientation")):
        mounting = None
    return [replace(track, position=position, mounting=mounting, may_pause=True) for track in tracks]


def _messages(path: Path, notes: list[str]) -> Messages:
    """Those of the wanted types, each with its valid fields."""
    import fitdecode

    sampled = {"record", *(f"{sensor}_data" for sensor, _, _ in SENSORS.values())}
    wanted = sampled | {"field_description", "device_settings", "timestamp_correlation", "three_d_sensor_calibration"}
    messages: Messages = defaultdict(list)
    try:
        with (
            warnings.catch_warnings(),
            fitdecode.FitReader(path, processor=None, check_crc=fitdecode.CrcCheck.RAISE) as frames,
        ):
            warnings.simplefilter("ignore")
            for frame in frames:
                if frame.frame_type == fitdecode.FIT_FRAME_DATA and frame.name in wanted:
                    # An array of floats takes an eighth of the memory of a tuple of them.
                    valid = (field for field in frame.fields if field.value is not None)
                    values = (((field.parent_field or field).name, field.value) for field in valid)
                    messages[frame.name].append(
                        {k: np.array(v, float) if isinstance(v, tuple) else v for k, v in values}
                    )
    except Exception as error:  # fitdecode raises whatever it runs into
        notes.append(f"The file is cut short or damaged. Read what it holds. The first fault: {str(error)[:150]}")
        for name in sampled:
            messages[name] = _on_one_clock(messages[name])
    return messages


def _on_one_clock(messages: list[Message]) -> list[Message]:
    """Without those that damage has given a time far from most."""
    timed = [each for each in messages if isinstance(each.get("timestamp"), int) and each["timestamp"]]
    middle_s = np.median([each["timestamp"] for each in timed] or 0)
    return [each for each in timed if abs(each["timestamp"] - middle_s) < LONGEST_ACTIVITY_S / 2]


def _app_motion(kind: str, messages: Messages, source: str, notes: list[str]) -> Track | None:
    """From developer fields, which are told by their names. An app may log one sample a second beside all of them."""
    sensors: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for field in messages["field_description"]:
        if (meaning := meaning_of(name := str(field.get("field_name")))) and meaning.kind == kind:
            sensors[f"{meaning.prefix} {meaning.rank}"][meaning.axis] = name
    whole = ([axes[axis] for axis in "xyz"] for axes in sensors.values() if axes.keys() >= set("xyz"))
    tracks = [track for names in whole if (track := _from_records(kind, names, messages, source, notes))]
    return max(tracks, key=lambda track: len(track.values), default=None)


def _from_records(kind: str, names: list[str], messages: Messages, source: str, notes: list[str]) -> Track | None:
    """A record holds one second, in arrays that may have room to spare. Until the app writes anew, it is repeated."""
    times_s, packets, repeats = [], [np.empty((0, 3))], 0
    for record in (each for each in messages["record"] if each.keys() >= {"timestamp", *names}):
        packet = np.column_stack([record[name] for name in names]).astype(float)
        packet = packet[np.isfinite(packet).all(axis=1)]
        repeats = repeats + 1 if len(packet) > 1 and np.array_equal(packet, packets[-1]) else 0
        if repeats == 1:
            notes.append("Where the app was late, the watch has filled a second with the samples of the one before.")
        if len(packet) and repeats < 2:
            times_s.append(record["timestamp"] + np.arange(len(packet)) / len(packet))
            packets.append(packet)
    if not times_s:
        return None
    stated = next(
        str(each.get("units")) for each in messages["field_description"] if each.get("field_name") == names[0]
    )
    unit = plain_unit(stated) if plain_unit(stated) in SCALES[kind] else SENSORS[kind][2]
    return replace(_track(kind, times_s, packets, source, unit), apple_sign=True)


def _track(kind: str, times_s: list[Array], packets: list[Array], source: str, unit: str) -> Track:
    values = np.concatenate(packets).astype(float)
    track = Track(kind, np.concatenate(times_s), values, pd.RangeIndex(1, len(values) + 1), source, unit)
    return replace(track, unit="mg") if unit == "g" and np.nanmedian(track.norms) > 30 else track


def _motion(kind: str, messages: Messages, source: str) -> Track | None:
    sensor, stem, unit = SENSORS[kind]
    calibrations = [each for each in messages["three_d_sensor_calibration"] if each.get("sensor_type") == sensor]
    starts_s, offsets_s, packets, is_raw = [], [], [], False
    for message in messages[f"{sensor}_data"]:
        forms = (f"calibrated_{stem}", f"compressed_calibrated_{stem}", *[stem] * bool(calibrations))
        form = next((each for each in forms if np.isfinite(message.get(f"{each}_x", np.nan)).any()), None)
        if form is None or "timestamp" not in message:
            continue
        values, is_raw = np.column_stack([message[f"{form}_{axis}"] for axis in "xyz"]), form == stem
        packets.append(_calibrated(values, calibrations, message) if is_raw else values)
        starts_s.append(message["timestamp"] + message.get("timestamp_ms", 0) / 1000)
        offsets_s.append(np.atleast_1d(message.get("sample_time_offset", np.nan)) / 1000)
    if not packets:
        return None
    # Without a time for each sample, a packet lasts as long as packets usually do.
    packet_s = float(np.median(np.diff(starts_s))) if len(packets) > 1 else 1.0
    times_s = [
        start_s
        + (
            own_s[: len(each)]
            if len(own_s) >= len(each) and np.nan_to_num(own_s).any()
            else np.arange(len(each)) * packet_s / len(each)
        )
        for start_s, own_s, each in zip(starts_s, offsets_s, packets, strict=True)
    ]
    # Only cameras write raw counts, and their orientation matrix sets the sign.
    return replace(_track(kind, times_s, packets, source, unit), apple_sign=not is_raw)


def _calibrated(counts: Array, calibrations: list[Message], message: Message) -> Array:
    earlier = [each for each in calibrations if each.get("timestamp", 0) <= message["timestamp"]]
    latest = earlier[-1] if earlier else calibrations[0]
    centred = counts - latest["level_shift"] - np.nan_to_num(latest.get("offset_cal", 0))
    matrix = np.reshape(latest.get("orientation_matrix", np.eye(3)), (3, 3))
    return centred @ matrix.T * (latest["calibration_factor"] / latest["calibration_divisor"])


def _since_1970(time_s: Array, messages: Messages) -> Array:
    links = [each for each in messages["timestamp_correlation"] if {"timestamp", "system_timestamp"} <= each.keys()]
    lead_s = EPOCH_S + links[0]["timestamp"] - links[0]["system_timestamp"] if links else 0
    lead_s += (links[0].get("timestamp_ms", 0) - links[0].get("system_timestamp_ms", 0)) / 1000 if links else 0
    return time_s + np.where(time_s < FIRST_DATE, lead_s, EPOCH_S)

"""Devices' own files, written from their makers' descriptions of the formats."""

import io
import struct
import zipfile
from datetime import UTC, datetime, timedelta
from functools import reduce
from operator import xor

import numpy as np
from fitdecode.utils import compute_crc

START = datetime(2026, 7, 1, 10, tzinfo=UTC)
FIT_START = int(START.timestamp()) - 631_065_600
_FIT_TYPES = {"e": 0x00, "B": 0x02, "h": 0x83, "H": 0x84, "i": 0x85, "I": 0x86, "f": 0x88, "z": 0x07}


def _twelve_bits(counts):
    return "".join(f"{count & 0xFFF:03X}" for count in np.round(counts).astype(int).ravel().tolist())


def gt3x(acc_g, rate_hz=50, asleep=(), serial="MOS", firmware="1.9.2", has_parameters=True, activity=0, packing=8):
    """A record for each second, but for those in `asleep`. The device's clock is two hours ahead of UTC."""

    def record(kind, second, payload):
        body = struct.pack("<BBIH", 0x1E, kind, int(START.timestamp()) + 7200 + second, len(payload)) + payload
        return body + bytes([~reduce(xor, body) & 0xFF])

    # The scale is a float of ActiGraph's own: 0.5 times 2 to the 9th.
    log = record(0x15, 0, struct.pack("<HHIHHI", 1, 10, rate_hz, 0, 55, 0x09400000)) * has_parameters
    for second, samples in enumerate(acc_g.reshape(-1, rate_hz, 3)[..., [1, 0, 2]] * (256 if serial == "MOS" else 341)):
        sixteen_bits = samples[:, [1, 0, 2]].round().astype("<i2").tobytes()
        payload = sixteen_bits if activity == 0x1A else bytes.fromhex(_twelve_bits(samples))
        log += record(activity, second, payload) * (second not in asleep)
    log += record(activity, 99, b"\0") * (activity == 0x1A)  # docked
    info = f"Serial Number: {serial}1\nFirmware: {firmware}\nSample Rate: {rate_hz}\nTimeZone: 02:00:00\nLimb: Wrist\n"
    info += "Acceleration Scale: 341.0\n" * (serial == "TAS")
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("log.bin"), log, packing)
        archive.writestr(zipfile.ZipInfo("info.txt"), info.replace("\n", "\r\n"))
    return buffer.getvalue()


def cwa(acc_g, gyr_deg_s=None, true_rate_hz=50.0):
    """An AX3 or, with a gyroscope, an AX6 that is set to 50 Hz, ±8 g and ±1000 deg/s."""
    counts = acc_g * 4096 if gyr_deg_s is None else np.c_[gyr_deg_s * 32.768, acc_g * 4096]
    axes, rate_code = counts.shape[1], 0x49
    header = bytearray(b"MD\xfc\x03".ljust(1024, b"\0"))
    header[4], header[36], header[64:77] = 0x64 * (axes == 6), rate_code, b"_p=left+wrist"
    sectors, length = [bytes(header)], 240 // axes
    for number, first in enumerate(range(0, len(counts), length)):
        at, block = START + timedelta(seconds=first / true_rate_hz), counts[first : first + length]
        stamp = (at.year - 2000) << 26 | at.month << 22 | at.day << 17 | at.hour << 12 | at.minute << 6 | at.second
        fraction = round(at.microsecond / 1e6 * 32768)
        shift = -(fraction * 2 * 50 >> 16)
        fields = (508, 0x8000 | fraction, 0, number, stamp, 4 << 13 | 3 << 10, 0, 0, 0, rate_code, axes << 4 | 2)
        sector = b"AX" + struct.pack("<HHIIIHHBBBBhH", *fields, shift, len(block))
        sector = (sector + block.round().astype("<i2").tobytes()).ljust(510, b"\0")
        sectors.append(sector + struct.pack("<H", -int(np.frombuffer(sector, "<u2").sum()) & 0xFFFF))
    return b"".join(sectors)


def geneactiv(acc_g, rate_hz=50, promised_pages=None):
    gains, offsets = np.array([25270, 25100, 24829]), np.array([-1846, -474, 1167])
    pages = ((acc_g * gains + offsets) / 100).reshape(-1, 300, 3)
    lines = ["Device Identity", "Device Type:GENEActiv", "", "Configuration Info", "Time Zone:GMT +02:00", ""]
    lines += ["Subject Info", "Device Location Code:left wrist", *[""] * 39, "Calibration Data"]
    for axis, gain, offset in zip("xyz", gains, offsets, strict=True):
        lines += [f"{axis} gain:{gain}", f"{axis} offset:{offset}"]
    lines += ["Volts:54", "Lux:997", "Memory Status", f"Number of Pages:{promised_pages or len(pages)}", ""]
    for number, page in enumerate(pages):
        at = START + timedelta(hours=2, seconds=number * 300 / rate_hz)
        lines += ["Recorded Data", "Device Unique Serial Code:1", f"Sequence Number:{number}"]
        lines += [f"Page Time:{at:%Y-%m-%d %H:%M:%S}:{at.microsecond // 1000:03}", "Unassigned:", "Temperature:30.0"]
        lines += ["Battery voltage:4.0", "Device Status:Recording", f"Measurement Frequency:{rate_hz:.1f}"]
        lines.append(_twelve_bits(np.c_[page, np.zeros(300)]))
    return "\r\n".join([*lines, ""]).encode()


def fit_message(number, fields):
    """A definition and its data. `fields` has each field's type, as `struct` calls it, and values by its number."""
    definition, data = struct.pack("<BBBHB", 0x40, 0, 0, number, len(fields)), b"\0"
    for field, (kind, values) in fields.items():
        packed = struct.pack(f"<{np.size(values)}{'B' if kind in 'ez' else kind}", *np.ravel(values).tolist())
        definition, data = definition + bytes([field, len(packed), _FIT_TYPES[kind]]), data + packed
    return definition + data


def fit_motion(number, values, kind="f", first_field=5, start_s=FIT_START):
    """Half a second at 50 Hz in each message: 165 has acceleration, and 164 rotation."""
    messages = b""
    for half, packet in enumerate(values.reshape(-1, 25, 3)):
        clock = {253: ("I", start_s + half // 2), 0: ("H", half % 2 * 500), 1: ("H", np.arange(25) * 20)}
        messages += fit_message(number, clock | {first_field + axis: (kind, packet[:, axis]) for axis in range(3)})
    return messages


def fit_app(packets, names, unit="mgn"):
    """A record for each second, with a developer field for each name. `packets` has their values by the second."""

    def text(words):
        return "z", list(f"{words}\0".encode())

    messages = fit_message(207, {3: ("B", 0)})
    for number, name in enumerate(names):
        messages += fit_message(206, {0: ("B", 0), 1: ("B", number), 2: ("B", 0x83), 3: text(name), 8: text(unit)})
    for second, fields in packets.items():
        packed = [np.round(values).astype("<i2").tobytes() for values in fields]
        messages += struct.pack("<BBBHB3BB", 0x60, 0, 0, 20, 1, 253, 4, 0x86, len(packed))
        messages += b"".join(bytes([number, len(each), 0]) for number, each in enumerate(packed))
        messages += struct.pack("<BI", 0, FIT_START + second) + b"".join(packed)
    return fit(messages)


def fit(*messages):
    body = fit_message(0, {0: ("e", 4), 1: ("H", 1)}) + b"".join(messages)
    content = struct.pack("<BBHI4s", 12, 0x20, 2100, len(body), b".FIT") + body
    return content + struct.pack("<H", compute_crc(content))


def garmin_watch(acc_g, gyr_deg_s, side=1):
    """`side` is 0 for the right wrist, and 1 for the left."""
    pulse = (fit_message(20, {253: ("I", FIT_START + at), 3: ("B", 100 + at)}) for at in range(len(acc_g) // 50 + 1))
    return fit(fit_message(2, {56: ("e", side)}), fit_motion(165, -1000 * acc_g), fit_motion(164, gyr_deg_s), *pulse)


def empatica_e4(acc_g, rate_hz=50):
    rows = [[f"{START.timestamp():.6f}"] * 3, [f"{rate_hz:.6f}"] * 3, *np.round(acc_g * 64).astype(int).tolist()]
    return "".join(", ".join(map(str, row)) + "\n" for row in rows).encode()

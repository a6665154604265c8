"""Flash, RAM and instructions of the C export on a Cortex-M4F under QEMU.

Usage: python microcontroller.py DATA [MODEL]. Needs the `c` extra, arm-none-eabi-gcc with newlib, and qemu-system-arm.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import load, table

import imunet
from imunet.live.graph import live_file
from imunet.runtime.model import open_session

FIRMWARE = Path(__file__).parent / "firmware"
COMPILE = "arm-none-eabi-gcc -std=c99 -O2 -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16"
LINK = "-nostartfiles --specs=nano.specs -Wl,--gc-sections -lm -o firmware.elf"
EMULATE = "qemu-system-arm -M mps2-an386 -display none -monitor none -serial none -semihosting -icount shift=0"
# With that -icount, an instruction takes a nanosecond. The board's timer runs at 25 MHz.
INSTRUCTIONS_PER_TICK = 40

name = sys.argv[2] if len(sys.argv) > 2 else "gym-wrist-int8"
model, ulift = imunet.load_model(name), load(sys.argv[1], "ulift")
recording = ulift.read(ulift.recordings[0]).cut(60, 260)
rows = np.c_[np.full(len(recording), 1 / recording.rate_hz), recording.columns(model.classifier.channels)]
rows = rows.astype(np.float32)

with tempfile.TemporaryDirectory() as scratch:
    folder = imunet.export(name, scratch, c=True)
    rows.tofile(folder / "samples.bin")
    own = [f"-DSENSOR_HZ={recording.rate_hz}", "-I.", "-T", FIRMWARE / "board.ld", FIRMWARE / "main.c"]
    subprocess.run([*COMPILE.split(), *own, *folder.glob("imunet*.c"), *LINK.split()], cwd=folder, check=True)
    sizes = subprocess.check_output(["arm-none-eabi-size", "firmware.elf"], cwd=folder, text=True)
    code_bytes, data_bytes, zeroed_bytes = map(int, sizes.splitlines()[1].split()[:3])
    subprocess.run([*EMULATE.split(), "-kernel", "firmware.elf"], cwd=folder, check=True, timeout=600)
    all_ticks, longest_ticks, stack_bytes = np.fromfile(folder / "costs.bin", np.uint64).tolist()
    got = np.fromfile(folder / "events.bin").reshape(-1, 6)

session = open_session(live_file(model))
first, state, _ = session.run(None, {"samples": rows, "state": np.array([recording.rate_hz], np.float32)})
expected = np.concatenate([first, session.run(None, {"samples": rows[:0], "state": state})[0]])
is_equal = np.array_equal(got[:, :3], expected[:, :3])
table(
    [f"{name} on a Cortex-M4F at {recording.rate_hz:.0f} Hz", ""],
    [
        ["Flash, kB", f"{(code_bytes + data_bytes) / 1000:.0f}"],
        ["RAM with the stack, kB", f"{(data_bytes + zeroed_bytes + stack_bytes) / 1000:.0f}"],
        ["Million instructions a second", f"{all_ticks * INSTRUCTIONS_PER_TICK / recording.duration_s / 1e6:.1f}"],
        ["Million instructions for the costliest sample", f"{longest_ticks * INSTRUCTIONS_PER_TICK / 1e6:.1f}"],
        [f"Kinds, labels and counts equal the live graph's {len(expected)}", "yes" if is_equal else "no"],
        ["Largest difference in a time or confidence", f"{np.abs(got - expected).max():.4f}" if is_equal else ""],
    ],
)

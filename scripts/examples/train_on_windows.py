"""From an array to an int8 window file. Usage: python train_on_windows.py WINDOWS.npz HELD_OUT OUT.onnx [key=value ...]

The archive has `x`, `[window, channel, time]`, with its `labels`, `subjects`, `channels` and `rate_hz`.
"""

import sys
from pathlib import Path

import numpy as np

import imunet

archive, held_out, out, *overrides = sys.argv[1:]

x, labels, subjects, channels, rate_hz = map(np.load(archive).get, ["x", "labels", "subjects", "channels", "rate_hz"])
data = imunet.Dataset.from_windows(x, labels, subjects, rate_hz=float(rate_hz), channels=channels.tolist())
run = imunet.train("tcn", data, Path(out).with_suffix(""), overrides=[f"split.test={held_out}", *overrides])
imunet.export(run, out, window=True, int8=True, data=data)
print(f"Macro-F1 on {held_out}: {run.evaluations[0].scores['macro_f1']:.3f}")

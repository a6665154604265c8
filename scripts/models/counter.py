"""Rebuild exported_models/counter.onnx. Usage: python counter.py DATA RUN [--leave-out-actions] [key=value ...]

With --leave-out-actions, it trains without cara's `val` actions and ships nothing: that run is for the benchmark.
"""

import logging
import sys
from pathlib import Path

import imunet

data, out, *overrides = sys.argv[1:]
logging.basicConfig(level=logging.INFO, format="%(message)s")
ulift, cara, clemson = (imunet.Dataset(Path(data, name)) for name in ("ulift", "cara", "clemson"))
if leave_out := "--leave-out-actions" in overrides:
    overrides.remove("--leave-out-actions")
    cara.annotations = cara.annotations.query("action_split == 'train'")

run = imunet.train(
    "counter", [ulift, cara, clemson], out, overrides=["split.validation_share=0", *overrides], resume=True
)
if not leave_out:
    imunet.export(run, Path(__file__).parents[2] / "exported_models" / "counter.onnx")

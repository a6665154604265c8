"""Score a window file with only ONNX Runtime and NumPy. Usage: python score_window_file.py WINDOWS.npz HELD_OUT FILE"""

import json
import os
import sys

os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import numpy as np
import onnxruntime

archive, held_out, file = sys.argv[1:]

data, session = np.load(archive), onnxruntime.InferenceSession(file)
is_held_out = np.isin(data["subjects"].astype(str), held_out.split(","))
labels = np.array(json.loads(session.get_modelmeta().custom_metadata_map["imunet_window"])["labels"])
(probabilities,) = session.run(None, {"signal": data["x"][is_held_out].astype(np.float32)})
true, predicted = data["labels"][is_held_out], labels[probabilities.argmax(axis=1)]
f1 = [2 * np.sum((true == it) & (predicted == it)) / np.sum([true == it, predicted == it]) for it in np.unique(true)]
print(f"Macro-F1 on {held_out}: {np.mean(f1):.3f}")

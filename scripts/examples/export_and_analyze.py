"""Export a run, then analyse with the file. Usage: python export_and_analyze.py RUN OUT.onnx RECORDING"""

import sys

import imunet

run, out, recording = sys.argv[1:]

model = imunet.load_model(imunet.export(run, out))
for found in imunet.analyze(recording, model).sets:
    print(f"{found.start_s:.0f} s: {found.reps} × {found.label}")

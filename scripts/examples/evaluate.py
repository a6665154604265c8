"""Score a run, checkpoint or ONNX file on the people it has not seen. Usage: python evaluate.py MODEL DATA"""

import sys

import imunet

model, data = sys.argv[1:]

evaluation = imunet.evaluate(model, data)
for subject, scores in evaluation.per_subject.items():
    print(f"{subject}: macro-F1 {scores['macro_f1']:.3f}")
print(evaluation.confusion.to_string())

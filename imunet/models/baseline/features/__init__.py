"""The papers' feature sets, in torch, so that one implementation serves both training and the ONNX graph.

Each module has `features(sensors, rate_hz)`, from `[window, axis, time]` tensors by kind to named columns.
"""

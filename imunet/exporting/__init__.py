"""Networks and baselines to self-contained ONNX files."""

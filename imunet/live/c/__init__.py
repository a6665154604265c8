"""The live pipeline as C99, compiled from the same traced functions as the ONNX graph."""

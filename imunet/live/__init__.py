"""The live pipeline as one ONNX graph: samples and state in, events and state out.

The functions here do not compute. They are traced once, with onnxscript, and write the graph that does.
"""

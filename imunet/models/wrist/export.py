"""The naming head, as the layers that a file's metadata holds for the rules to run."""

import base64

import torch
from torch import Tensor

from imunet.models.wrist.layers import NamingHead
from imunet.runtime.metadata import Layer, Likeness
from imunet.runtime.metadata import NamingHead as NamingLayers

# Its embedding is trained, and spreads sets wider than those of other networks. Of these, a naming head needs only
# `alike`. The others are for clients of the plain file.
LIKENESS = Likeness(alike=0.7, mistaken=0.9, overruling=0.93)


def describe_naming_head(head: NamingHead, invariant_states: int) -> NamingLayers:
    # Dividing by the squared length makes a label's usual set score 1, however varied its sets are.
    typical = head.centroids / head.centroids.square().sum(dim=1, keepdim=True).clamp(min=1e-4)
    return NamingLayers(
        scalars=head.scalars,
        blind_states=invariant_states,
        layers=tuple(_in_8_bits(*each.parameters()) for each in (*head.layers, head.scores)),
        typicality=_in_8_bits(typical, torch.zeros(len(typical))),
    )


def _in_8_bits(weights: Tensor, biases: Tensor) -> Layer:
    values, offsets = (each.cpu().double().numpy() for each in (weights, biases))
    scales = (abs(values).max(axis=1) / 127).round(7).clip(min=1e-7)
    steps = base64.b64encode((values.T / scales).round().clip(-127, 127).astype("int8").tobytes())
    return Layer(weights=steps.decode(), scales=scales.tolist(), biases=offsets.round(4).tolist())

"""A loss of your own: the focal loss of Lin et al. 2017. Usage: python focal_loss.py DATA OUT [key=value ...]"""

import sys

from torch.nn import functional

import imunet


class FocalModule(imunet.ExerciseModule):
    def loss(self, logits, classes):
        entropy = functional.cross_entropy(logits, classes, ignore_index=-1, reduction="none")
        return ((1 - (-entropy).exp()) ** 2 * entropy).sum() / (classes >= 0).sum().clamp(min=1)


data, out, *overrides = sys.argv[1:]
run = imunet.train("lstm", data, out, module=FocalModule, overrides=overrides)
print(f"Held-out macro-F1: {run.evaluations[0].scores['macro_f1']:.2f}")

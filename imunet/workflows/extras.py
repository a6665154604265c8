"""Saying what to install, instead of failing on an import."""

from importlib.util import find_spec

from imunet.errors import ImunetError, listing

TRAINING_MODULES = ("torch", "pytorch_lightning", "torchmetrics", "sklearn", "skl2onnx", "optuna")


def require_training(job: str) -> None:
    if missing := [name for name in TRAINING_MODULES if find_spec(name) is None]:
        raise ImunetError(
            f"{job} needs the `train` extra ({listing(missing)} not installed). "
            'Install it from the imunet checkout with: pip install ".[train]"'
        )

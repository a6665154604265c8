"""Checkpoints that are written whole or not at all, and read without running any code."""

import io
import zipfile
from pathlib import Path
from typing import Any, Literal

import torch
from pytorch_lightning.plugins import CheckpointIO

from imunet.errors import ImunetError
from imunet.files import PathLike, read_bytes, write_bytes
from imunet.settings import require_version

CHECKPOINT_VERSION = 4


def read_checkpoint(path: PathLike) -> dict[str, Any]:
    content = io.BytesIO(read_bytes(path))
    try:
        # torch skips the archive's checksums, and would load a flipped bit as a different weight.
        if damaged := zipfile.ZipFile(content).testzip():
            raise zipfile.BadZipFile(damaged)
        content.seek(0)
        checkpoint = torch.load(content, map_location="cpu", weights_only=True)
        version = int(checkpoint["imunet"]["format_version"])
    except Exception as error:  # a damaged archive can raise nearly anything
        raise ImunetError(
            f"{path}: is damaged, or not a checkpoint written by imunet. Use another from the run's checkpoints folder."
        ) from error
    require_version(version, CHECKPOINT_VERSION, path)
    arguments = checkpoint.get("hyper_parameters", {})
    if "splits" in arguments:  # a finder or counting head, before version 4
        arguments["task"] = {"splits": arguments.pop("splits")}
    return checkpoint


def as_stored(content: bytes) -> torch.Tensor:
    return torch.frombuffer(bytearray(content), dtype=torch.uint8)


def store(path: PathLike, key: Literal["graph", "counter", "guard"], content: bytes) -> None:
    """Keep in a checkpoint what was made after training.

    The `graph` is an ONNX file that stands in for the code of a user's network, and the `counter` one that stands in
    for whichever is shipped later. The `guard` is JSON.
    """
    checkpoint = read_checkpoint(path)
    checkpoint["imunet"][key] = as_stored(content)
    SafeCheckpointIO().save_checkpoint(checkpoint, path)


class SafeCheckpointIO(CheckpointIO):
    def save_checkpoint(self, checkpoint: dict[str, Any], path: PathLike, storage_options: Any = None) -> None:
        buffer = io.BytesIO()
        torch.save(checkpoint, buffer)
        write_bytes(path, buffer.getvalue())

    def load_checkpoint(self, path: PathLike, map_location: Any = None, weights_only: Any = None) -> dict[str, Any]:
        return read_checkpoint(path)

    def remove_checkpoint(self, path: PathLike) -> None:
        Path(path).unlink(missing_ok=True)


def write_weights(checkpoint: PathLike, out: PathLike) -> None:
    """Only what `--init` needs: no optimiser, no paths, no counter, and none of the training signal."""
    whole = read_checkpoint(checkpoint)
    kept = {key: whole[key] for key in ("state_dict", "hyper_parameters", "pytorch-lightning_version")}
    SafeCheckpointIO().save_checkpoint(kept | {"imunet": whole["imunet"] | {"examples": None, "counter": None}}, out)

"""The table of all kinds of model. Its classes are imported on first use, because they need torch."""

from pkgutil import resolve_name
from typing import Any, Literal, NamedTuple


class Kind(NamedTuple):
    """Each is `module:class`, where a leading dot stands for this package.

    The settings make the network and its batches, and say what `tune` varies.
    """

    settings: str
    module: str = ".frames.module:ExerciseModule"
    data_module: str = ".frames.data_module:ExerciseDataModule"


KINDS = {
    "tcn": Kind(".frames.tcn:TcnSettings"),
    "lstm": Kind(".frames.lstm:LstmSettings"),
    "window-lstm": Kind(".frames.lstm:WindowLstmSettings"),
    "custom": Kind(".frames.custom:CustomSettings"),
    "wrist": Kind(".wrist.classifier:WristSettings"),
    "counter": Kind(".counter.network:CounterSettings", ".counter.module:CounterModule", ".counter.data:CounterData"),
    "finder": Kind(".finder.network:FinderSettings", ".finder.module:FinderModule", ".finder.data:FinderData"),
    "baseline": Kind(".baseline.settings:BaselineSettings"),
}


def class_of(kind: str, role: Literal["settings", "module", "data_module"]) -> Any:
    path = getattr(KINDS[kind], role)
    return resolve_name(f"{__package__}{path}" if path.startswith(".") else path)

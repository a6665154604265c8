"""Teaching a model the exercises of a data set, or of the history."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from imunet.console import log, progress
from imunet.datasets.dataset import Dataset
from imunet.errors import ImunetError
from imunet.files import PathLike, refuse_overwriting, write_bytes
from imunet.mounting import parse_mounting
from imunet.runtime.inputs import check_gravity
from imunet.runtime.metadata import Example
from imunet.runtime.model import Model, with_info
from imunet.runtime.rules.naming import taught_embeddings
from imunet.teaching.examples import DIGEST_LENGTH, as_example, collect_examples
from imunet.teaching.review import confusions, leave_one_out
from imunet.text import label_key
from imunet.version import __version__
from imunet.workflows.models import DEFAULT_MODEL, ModelLike, load_model
from imunet.workout.history import vouched_recordings, vouched_sets
from imunet.workout.log import History
from imunet.workout.notices import logged_warnings


@dataclass(frozen=True)
class Taught:
    """A taught model's file. It can be passed wherever a model can.

    Attributes:
        sets: How many sets it has been taught of each exercise, now and before.
        leave_one_out: The share of those sets that the others name right, if there are enough of them.
    """

    file: Path
    sets: dict[str, int]
    leave_one_out: float | None
    warnings: tuple[str, ...]

    def __fspath__(self) -> str:
        return str(self.file)

    def to_frame(self) -> pd.DataFrame:
        """One row per exercise, with the number of its `sets`."""
        return pd.Series(self.sets).rename_axis("label").to_frame("sets")

    def to_dict(self) -> dict[str, Any]:
        return {
            "file": str(self.file),
            "sets": self.sets,
            "leave_one_out": self.leave_one_out,
            "warnings": list(self.warnings),
        }


def teach(
    data: Dataset | History | PathLike,
    out: PathLike,
    *,
    model: ModelLike = DEFAULT_MODEL,
    only: bool = False,
    mounting: str | None = None,
) -> Taught:
    """Write a model that also names the exercises of a data set. Nothing is trained, so it takes seconds.

    Args:
        data: A data-set folder. Its rows need only `recording` and `label`, since the finder supplies the times.
            Or a `History`, of which the sets are taught whose names you corrected or confirmed.
        out: The `.onnx` file to write.
        model: The model to add to, which may have been taught before.
        only: Drop the names that the model was trained on, so that every set gets a taught name or `other`.
        mounting: How the sensor was worn, such as `left,+x`. In a history, it holds where none was stated.
    """
    mounting = None if mounting is None else parse_mounting(mounting, "--mounting")
    refuse_overwriting(out, getattr(data, "path", None), model if only else None)
    if Path(out).suffix != ".onnx":
        raise ImunetError(f"{out}: is not the name of an ONNX file. End it in .onnx.")
    pupil = load_model(model)
    if not (pupil.classifier.embedding_size and pupil.has_finder):
        raise ImunetError(
            f"{pupil.source}: cannot be taught, as it has no finder or gives no embedding. Teach gym-wrist, "
            "or a network trained with decoding.find_by=repetition."
        )
    with logged_warnings() as logged:
        if isinstance(data, History):
            (new, warnings), digests = _logged_examples(pupil, data, mounting), vouched_recordings(data.path)
            if_none = f"{data.path}: has no set to teach. Name sets with `imunet history correct`, or confirm them."
        else:
            dataset = data if isinstance(data, Dataset) else Dataset(data, needs_subjects=False)
            new, warnings = collect_examples(pupil, dataset.with_mounting(mounting) if mounting else dataset)
            digests = {dataset.contents[name].digest for name in dataset.recordings}
            if_none = f"{dataset.folder}: has no set to teach. Label one recording of each."
    # Teaching a recording again replaces its sets, even by none.
    again = {each[:DIGEST_LENGTH] for each in digests}
    kept = [each for each in pupil.classifier.examples if each.recording not in again]
    if not new and len(kept) == len(pupil.classifier.examples):
        raise ImunetError("\n".join([*warnings, if_none]))
    examples = [*kept, *new]
    taught = with_examples(pupil, examples, only)
    labels, embeddings = [each.label for each in examples], taught_embeddings(taught.classifier)
    warnings += confusions(labels, embeddings)
    for warning in warnings:
        log.warning("%s", warning)
    write_bytes(out, taught.content)
    return Taught(Path(out), dict(Counter(labels)), leave_one_out(labels, embeddings), (*logged, *warnings))


def _logged_examples(model: Model, history: History, mounting: str | None) -> tuple[list[Example], list[str]]:
    """The history keeps samples and no embeddings, so it serves whatever weights the model has."""
    sets, without_samples = vouched_sets(history.path)
    warnings = [
        f"Workout {number} was saved without its samples, and is left out. Analyse and save its recording again."
        for number in without_samples
    ]
    spelling, examples = {label_key(name): name for name in model.classifier.names}, []
    for name, clip in progress(sets, "Teaching"):
        if mounting and clip.is_mounting_inferred:
            clip = replace(clip, recording=replace(clip.recording, mounting=mounting))
        try:
            check_gravity(clip.recording, model.classifier)
            reading = clip.reading(model)
        except ImunetError as error:
            warnings.append(f"Left out {error}")
            continue
        examples.append(as_example(model, spelling.setdefault(label_key(name), name), reading, clip.digest))
    return examples, warnings


def with_examples(model: Model, examples: list[Example], only: bool) -> Model:
    """The examples live in the metadata, and the graph stays as it is."""
    changes = {"examples": tuple(examples), "uses_own_names": model.classifier.uses_own_names and not only}
    info = model.info.model_copy(
        update={"classifier": model.classifier.model_copy(update=changes), "imunet_version": __version__}
    )
    return with_info(model, info)

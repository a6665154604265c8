"""Writing a run's model to a file of its own."""

import json
import os
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from imunet.console import log
from imunet.counting.methods import LEARNED
from imunet.datasets.annotations import is_dataset
from imunet.datasets.dataset import Dataset, as_dataset
from imunet.errors import ImunetError
from imunet.evaluation.outcomes import run_model
from imunet.evaluation.result import Evaluation
from imunet.files import PathLike, read_bytes, refuse_overwriting, write_bytes, write_json, write_text
from imunet.runtime.metadata import ModelInfo
from imunet.runtime.model import Model, with_decoding
from imunet.runtime.provenance import describe, shipped_weights, with_provenance
from imunet.settings import Overrides
from imunet.training.own_code import OwnCode
from imunet.training.run import Run
from imunet.workflows.evaluate import evaluate
from imunet.workflows.extras import require_training
from imunet.workflows.models import (
    ModelLike,
    attach,
    counter_of,
    export_network,
    find_checkpoint,
    load_counter,
    load_model,
)

if TYPE_CHECKING:
    from imunet.models.frames.module import ExerciseModule
    from imunet.models.frames.recogniser import MakeBackbone


def export(
    run: ModelLike,
    out: PathLike,
    *,
    int8: bool = False,
    data: Dataset | PathLike | None = None,
    counter: ModelLike | None = None,
    live: bool = False,
    c: bool = False,
    window: bool = False,
    window_s: float | None = None,
    rate_hz: float | None = None,
    test_vector: PathLike | None = None,
    backbone: "MakeBackbone | None" = None,
    module: "type[ExerciseModule] | None" = None,
    overrides: Overrides = (),
) -> Path:
    """Write a run's best checkpoint, or a given one, as one self-contained ONNX file.

    Args:
        run: A run folder, a checkpoint, an `.onnx` file, the name of a shipped model, or a module.
        out: The `.onnx` file to write.
        int8: Quantise a network to 8 bits. The file is then loaded again and scored on held-out subjects.
        data: The data set for that; by default the one the run was trained on.
        counter: What is to count, in place of the run's: a value of the config key `counter`.
        live: Write the live graph, which takes a sensor's samples and gives sets and repetitions.
        c: Write the same pipeline as C99 sources, into the folder `out`.
        window: Write the window file, which takes windows and gives probabilities, and a JSON file beside it.
        window_s: The length of its windows; by default that of the training windows.
        rate_hz: Their samples per second; by default those of the training windows, or else the model's own.
        test_vector: With `live` or `window`, a JSON file to write with samples and what they must give.
        backbone: What made the network, for a checkpoint of your own backbone that `train` did not finish.
        module: Likewise, the subclass of `ExerciseModule` that such a checkpoint was trained as.
        overrides: Changes to how sets are found and named, such as `decoding.min_confidence=0.3`.
    """
    files = Run(Path(run)) if isinstance(run, str | os.PathLike) else None
    stored = files and files.model
    _check_names(Path(out), test_vector, live, c, window)
    if window and (counter is not None or overrides):
        raise ImunetError("A window file neither finds nor counts sets. Leave out --counter and the overrides.")
    if not window and (window_s, rate_hz) != (None, None):
        raise ImunetError("window_s and rate_hz are those of a window file. Add --window.")
    exact, model = _in_both_precisions(run, counter, OwnCode(backbone, module), int8, weights_only=window)
    # Only the model as it is can stand in for the file that it came from.
    is_same = not (live or window or int8 or counter or overrides)
    refuse_overwriting(out, counter, *(() if is_same else (exact.source, stored)))
    refuse_overwriting(test_vector, counter, exact.source, stored)
    exact, model = with_decoding(exact, overrides), with_decoding(model, overrides)
    held = model.info
    if c:
        held = _write_c(model, Path(out))
    elif live:
        _write_live(model, out, test_vector)
    elif window:
        held = _write_window(model, Path(out), window_s, rate_hz, test_vector)
    else:
        write_bytes(out, with_provenance(model).content)
    log.info("%s", describe(shipped_weights(held)))
    if int8:
        _log_scores(exact, model, data, files, is_as_trained=counter is None and not overrides)
    return Path(out)


def _check_names(out: Path, test_vector: PathLike | None, live: bool, c: bool, window: bool) -> None:
    if window and (live or c):
        raise ImunetError("--window, --live and --c each write another kind of file. Give one of them.")
    if c and (live or out.suffix == ".onnx" or out.is_file()):
        raise ImunetError(f"{out}: --c writes a folder of sources. Give a folder as --out, and leave out --live.")
    if not c and out.suffix != ".onnx":
        raise ImunetError(f"{out}: is not the name of an ONNX file. End it in .onnx.")
    if test_vector is not None and not (live or window):
        raise ImunetError("A test vector holds the answers of a live graph or a window file. Add --live or --window.")
    written = [out, out.with_suffix(".json")] if window else [out]
    if test_vector is not None and Path(test_vector).resolve() in map(Path.resolve, written):
        raise ImunetError(f"{test_vector}: cannot be both part of the export and its test vector. Name them apart.")
    if window and written[1].is_file() and not _describes_windows(written[1]):
        raise ImunetError(f"{written[1]}: would be replaced by the window file's description. Choose another --out.")


def _describes_windows(path: Path) -> bool:
    return b'"window_samples"' in read_bytes(path)


def _in_both_precisions(
    run: ModelLike, counter: ModelLike | None, own: OwnCode, int8: bool, weights_only: bool
) -> tuple[Model, Model]:
    """The model as it was trained, and as it is to be written. With `weights_only`, it still computes in float32."""
    if not _is_finished(run):
        exported = export_network(find_checkpoint(Path(run)) if isinstance(run, str | os.PathLike) else run, own)
        chosen = counter_of(exported, counter)
        exact = attach(exported.network, chosen)
        model = exact
        if int8:
            model = attach(_with_int8_weights(exported.network) if weights_only else exported.in_int8(), chosen)
        model.source = exact.source
        return exact, model
    exact = load_model(run)
    if int8 and isinstance(run, str | os.PathLike) and Path(run).is_dir():
        raise ImunetError(f"{run}: has no checkpoint, as for a baseline. Export it without --int8.")
    if counter is not None:
        from imunet.exporting.bundling import parted

        exact = attach(parted(exact)[0], load_counter(counter))
    return exact, _with_int8_weights(exact) if int8 else exact


def _is_finished(run: ModelLike) -> bool:
    """Whether there is an ONNX file, and no checkpoint to export anew."""
    if not isinstance(run, str | os.PathLike):
        return isinstance(run, Model)
    files = Run(path := Path(run))
    return path.suffix == ".onnx" or not path.exists() or (files.model.is_file() and not files.best_checkpoint.exists())


def _write_live(model: Model, out: PathLike, test_vector: PathLike | None) -> None:
    from imunet.live.example import make_test_vector
    from imunet.live.graph import live_file

    content = live_file(model)
    write_bytes(out, content)
    if test_vector is not None:
        write_text(test_vector, json.dumps(make_test_vector(content, model.classifier)) + "\n")


def _write_window(
    model: Model, out: Path, window_s: float | None, rate_hz: float | None, test_vector: PathLike | None
) -> ModelInfo:
    """Gives what the file holds."""
    from imunet.exporting.window import describe_windows, make_test_vector, window_file

    about = describe_windows(model, window_s, rate_hz)
    content = window_file(model, about)
    write_bytes(out, content)
    write_json(out.with_suffix(".json"), about)
    if test_vector is not None:
        write_text(test_vector, json.dumps(make_test_vector(content, model.classifier, about)) + "\n")
    return model.info.model_copy(update={"counter": None})


def _write_c(model: Model, folder: Path) -> ModelInfo:
    """Gives what the sources hold."""
    if find_spec("emx_onnx_cgen") is None:
        raise ImunetError('Writing C needs the `c` extra. Install it from the imunet checkout with: pip install ".[c]"')
    from imunet.live.c.sources import c_counter, c_sources

    for name, text in c_sources(model).items():
        write_text(folder / name, text)
    return model.info.model_copy(update={"counter": c_counter(model).info.counter})


def _with_int8_weights(model: Model) -> Model:
    """A finished file has no real windows to calibrate on, and Core ML cannot take 8-bit activations."""
    require_training("Quantising")
    from imunet.exporting.quantisation import with_int8_weights

    return with_int8_weights(model)


def _log_scores(
    exact: Model, small: Model, data: Dataset | PathLike | None, run: Run | None, is_as_trained: bool
) -> None:
    trained_on = [each["folder"] for each in (run.read_sources() if run else ()) if is_dataset(Path(each["folder"]))]
    if data is None and not trained_on:
        log.warning("The int8 file was checked on training windows only. Give --data to score it on held-out subjects.")
        return
    try:
        dataset = as_dataset(trained_on[0] if data is None else data)
        after = evaluate(small, dataset)
        before = run.stored_scores(dataset, after.subjects) if run and is_as_trained else None
        if before is None:
            outcomes = run_model(exact, LEARNED, dataset.subset(after.subjects))
            before = Evaluation(exact.source, dataset.name, outcomes).scores
    except ImunetError as error:
        log.warning("The int8 file was written but not scored. %s", error)
        return
    for key in ("macro_f1", "set_f1", "within1"):
        if before[key] is not None:
            log.info("Held-out %s: %.3f as float32, %.3f as int8.", key, before[key], after.scores[key])

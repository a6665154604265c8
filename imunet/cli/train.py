from pathlib import Path

from imunet.cli.inputs import Json, Reading, given
from imunet.cli.output import print_json, print_scores
from imunet.console import log


def train(
    config: str,
    /,
    *overrides: str,
    data: list[Path],
    out: Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    init: Path | None = None,
    json: Json = False,
    reading: Reading = None,
) -> None:
    """Train a model, export it, and score it on held-out subjects.

    Example: imunet train tcn --data my-data --out runs/first training.epochs=10

    Args:
        config: A YAML file, or a shipped config such as tcn, tcn-causal, lstm, svm or counter.
        overrides: Changes to the config, each as key=value.
        data: A data-set folder. Repeat it to train the counting head on several.
        out: The run folder; by default runs/CONFIG-DATA.
        resume: Go on from the run's last checkpoint.
        overwrite: Replace the run that is there.
        init: A run or checkpoint to fine-tune.
    """
    import imunet
    from imunet.training.config import load_config
    from imunet.workflows.extras import require_training

    # Both take no time, and loading the data may.
    require_training("Training")
    load_config(config, overrides)
    datasets = [imunet.Dataset(folder, **given(reading)) for folder in data]
    run = imunet.train(config, datasets, out, overrides=overrides, resume=resume, overwrite=overwrite, init=init)
    if json:
        print_json({"run": str(run.folder), "held_out": {each.dataset: each.scores for each in run.evaluations}})
    elif run.evaluations:
        print_scores("held out", {each.dataset: each.scores for each in run.evaluations})
    log.info("Wrote %s and %s.", run.folder / "model.onnx", run.folder / "report.html")

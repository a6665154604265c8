from pathlib import Path

from imunet.cli.analyze import print_workout
from imunet.cli.output import print_scores
from imunet.console import log

SHORT_TRAINING = ("training.epochs=6", "training.steps_per_epoch=150", "training.window_s=40")


def demo(*overrides: str, out: Path = Path("runs/demo")) -> None:
    """Find, count and teach, then train, evaluate and export, on real shoulder exercises.

    Example: imunet demo

    Args:
        overrides: Changes to the tcn config, each as key=value.
        out: The folder for the data, the run and the model. An earlier demo in it is replaced.
    """
    import imunet
    from imunet.datasets.spar import write_spar
    from imunet.workflows.extras import require_training

    require_training("The demo")
    _teach_and_analyse(out)
    log.info("3/6 Writing the SPAR recordings (Burns et al. 2018) to %s", out / "spar")
    if not (out / "spar").exists():
        write_spar(out / "spar")
    dataset = imunet.Dataset(out / "spar")

    overrides = (*SHORT_TRAINING, *overrides)
    log.info("4/6 imunet train tcn --data %s --out %s %s", out / "spar", out / "run", " ".join(overrides))
    run = imunet.train("tcn", dataset, out / "run", overrides=overrides, overwrite=True)
    for evaluation in run.evaluations:
        print_scores("held-out subject", evaluation.per_subject | {"all": evaluation.scores})

    log.info("5/6 imunet export %s --out %s", run.folder, out / "spar.onnx")
    model = imunet.load_model(imunet.export(run, out / "spar.onnx"))

    held_out = dataset.subset(model.classifier.split.test or dataset.subjects).annotations.iloc[0]
    path = dataset.path(held_out["recording"])
    log.info("6/6 imunet analyze %s --model %s", path, model.source)
    print_workout(path.name, imunet.analyze(path, model))
    print(f"Its label: {held_out['reps']:.0f} × {held_out['label']}. The run's report: {run.folder / 'report.html'}")


def _teach_and_analyse(out: Path) -> None:
    import imunet
    from imunet.datasets.sample import write_sample

    sample, report = out / "sample", out / "workout.html"
    if not sample.exists():
        write_sample(sample)
    workout = sample / "workout.csv"
    log.info("1/6 imunet analyze %s    (the shipped model has never seen these exercises)", workout)
    print_workout(workout.name, imunet.analyze(workout))

    log.info("2/6 imunet teach --data %s --out %s, and analyze again", sample, out / "taught.onnx")
    print_workout(workout.name, imunet.analyze(workout, imunet.teach(sample, out / "taught.onnx"), report=report))
    print(f"The workout's report: {report}")

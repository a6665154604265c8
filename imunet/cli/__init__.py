"""The `imunet` command. Each command's file imports its work only when it runs, so that help is instant."""

import atexit
import gc
import logging
import os
import sys
from collections.abc import Sequence

from cyclopts import App, CycloptsError, Group, Parameter

from imunet.cli import (
    analyze,
    compare,
    convert,
    count,
    demo,
    evaluate,
    export,
    history,
    import_,
    inspect,
    label,
    sample,
    steps,
    stream,
    teach,
    train,
    tune,
)
from imunet.cli.allocator import keep_freed_memory
from imunet.cli.output import BAD_INPUT, StandardErrorHandler, tolerate_any_encoding
from imunet.console import log
from imunet.errors import ImunetError
from imunet.version import __version__

INTERRUPTED = 130
OBJECTS_PER_COLLECTION = 10_000
TRAINING_COMMANDS = ("demo", "train", "compare", "tune")

app = App(
    name="imunet",
    help="Recognise and count exercises in wearable-IMU recordings. Start with: imunet sample",
    help_format="plaintext",
    version=__version__,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
    suppress_keyboard_interrupt=False,
)
GROUPS = {
    "Use a model": (analyze.analyze, count.count, stream.stream, steps.steps, history.history),
    "Make a model": (demo.demo, teach.teach, train.train, evaluate.evaluate, compare.compare, tune.tune, export.export),
    "Prepare data": (sample.sample, label.label, inspect.inspect, convert.convert, import_.import_),
}
for order, (title, commands) in enumerate(GROUPS.items()):
    group = Group(title, sort_key=order)
    for place, command in enumerate(commands):
        app.command(command, group=group, sort_key=place)
for place, command in enumerate(history.SUBCOMMANDS):
    app["history"].command(command, sort_key=place)


def _collect_garbage_seldom() -> None:
    """Searching the libraries' objects for garbage, as they load and again at exit, is a fifth of a short command."""
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> int:
    # ONNX Runtime's official builds report to their maker, unless this is set before it loads.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    if arguments is None:
        _collect_garbage_seldom()
        if sys.argv[1:2] and sys.argv[1] in TRAINING_COMMANDS:
            keep_freed_memory()
    tolerate_any_encoding()
    handler = StandardErrorHandler()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        return app(arguments, exit_on_error=False) or 0
    except CycloptsError:
        return BAD_INPUT
    except ImunetError as error:
        log.error("%s", error)
        return BAD_INPUT
    except MemoryError:
        log.error("There is not enough memory for this. Cut the recording into shorter ones, or allow more memory.")
        return BAD_INPUT
    except KeyboardInterrupt as interrupt:
        log.info("Interrupted. %s", interrupt)
        return INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would fail again flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        log.error(
            "%s: %s. Check the path, its permissions and the free space.", error.filename or "imunet", error.strerror
        )
        return BAD_INPUT
    finally:
        log.removeHandler(handler)
        log.propagate = True

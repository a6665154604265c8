import re
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from imunet.cli.inputs import Json
from imunet.cli.output import print_json, print_table
from imunet.console import log
from imunet.errors import ImunetError
from imunet.files import refuse_overwriting, write_text
from imunet.report.terms import clock, name_note, number, weight

if TYPE_CHECKING:
    from imunet.workout.log import History, LoggedWorkout

File = Annotated[Path | None, Parameter(help="The history file, in place of your own.")]
Which = Annotated[str | None, Parameter(help="The workout's number or date; by default the one saved last.")]
Sets = Annotated[list[str], Parameter(help="The sets' numbers, as 2 or 4-6.")]
Load = Annotated[str | None, Parameter(help="As 20 in the workout's unit, as 45lb, or as 60/70/80 for three sets.")]


def history(
    *,
    exercise: str | None = None,
    since: date | None = None,
    until: date | None = None,
    csv: Path | None = None,
    strong: Path | None = None,
    report: Path | None = None,
    load_unit: Literal["kg", "lb"] | None = None,
    history: File = None,
    json: Json = False,
) -> None:
    """Show saved workouts by day and exercise, with their trends, and correct them.

    Example: imunet history --exercise squat --since 2026-01-01 --csv squats.csv

    Args:
        exercise: Only this exercise.
        since: From this date on, as 2026-03-01.
        until: Up to and including this date.
        csv: A file to write the sets to, one a row.
        strong: A file to write them to as the Strong app does, which other lifting apps import.
        report: An HTML file to write the trends to.
        load_unit: The unit to show loads in; by default that of your latest loads.
    """
    from imunet.readers.tables.cells import spreadsheet_csv
    from imunet.workout.history import by_day, past_sets
    from imunet.workout.strong import strong_csv

    opened = _open(history)
    for written in (csv, strong, report):
        refuse_overwriting(written, opened.path)
    sets, unit = past_sets(opened.path, since, until, exercise), load_unit or opened.load_unit
    days = by_day(sets).round(3)
    rows = days.astype(object).where(days.notna(), None).to_dict("records")
    if csv is not None:
        # The mark makes Excel read the file as UTF-8.
        write_text(csv, "\ufeff" + spreadsheet_csv(sets.drop(columns="workout_s").round(3)))
    if strong is not None:
        write_text(strong, strong_csv(sets, unit))
        log.info("Wrote %s. Its weights are in %s, which the file cannot say; --load-unit changes that.", strong, unit)
    if report is not None:
        from imunet.report.workout_page import write_history_page

        write_history_page(report, days, rows, unit)
    if not rows:
        log.info("No saved sets match. `imunet analyze --save` stores a workout.")
    elif json:
        for row in rows:
            print_json(row)
    else:
        cells = (
            [
                f"{row['date']}  {row['exercise']}",
                row["sets"],
                row["reps"],
                weight(row[f"top_load_{unit}"]),
                number(row[f"volume_{unit}"], 0),
                "–" if row["change"] is None else f"{row['change']:+.0%}",
            ]
            for row in rows
        )
        print_table(["day and exercise", "sets", "reps", f"top_load_{unit}", f"volume_{unit}", "change"], cells)


def list_(*, history: File = None, json: Json = False) -> None:
    """List the saved workouts, with their numbers.

    Example: imunet history list
    """
    workouts = _open(history).workouts()
    if not workouts:
        log.info("No workout is saved. `imunet analyze --save` stores one.")
    elif json:
        for each in workouts:
            print_json(each.to_dict())
    else:
        rows = ([each.title, len(each.sets), sum(one.named_by == "user" for one in each.sets)] for each in workouts)
        print_table(["workout", "sets", "confirmed"], rows)


def show(*, workout: Which = None, history: File = None, json: Json = False) -> None:
    """Show a saved workout's sets, with their numbers, and the likeliest names of those that the model is unsure of.

    Example: imunet history show --workout 2026-03-01
    """
    opened = _open(history)
    _print(shown := opened.show(workout), json)
    if shown.workout != opened.show().workout:
        log.info("This is not the workout that was saved last. To change it, give --workout %d.", shown.workout)


def correct(
    sets: Sets,
    /,
    *,
    exercise: str | None = None,
    reps: int | None = None,
    load: Load = None,
    workout: Which = None,
    history: File = None,
    json: Json = False,
) -> None:
    """Give sets their right name, count or load.

    Example: imunet history correct 4-6 --exercise "face pull" --load 20/25/25

    Args:
        exercise: The right name. `imunet teach --from-history` learns it.
        reps: The right count.
    """
    _print(_open(history).correct(_numbers(sets), exercise=exercise, reps=reps, load=load, workout=workout), json)


def confirm(
    sets: Annotated[list[str] | None, Parameter(help="The sets' numbers, as 2 or 4-6; by default all.")] = None,
    /,
    *,
    workout: Which = None,
    history: File = None,
    json: Json = False,
) -> None:
    """Say that sets are right as they stand, so that `imunet teach --from-history` learns them.

    Example: imunet history confirm 1-3 7
    """
    _print(_open(history).confirm(_numbers(sets) if sets else None, workout=workout), json)


def add(
    *,
    exercise: str,
    reps: int,
    load: Load = None,
    after: int | None = None,
    workout: Which = None,
    history: File = None,
    json: Json = False,
) -> None:
    """Add a set that was missed.

    Example: imunet history add --exercise "leg press" --reps 10 --load 120 --after 3

    Args:
        exercise: Its name.
        reps: Its count.
        after: The number of the set before it, or 0 if it was the first; by default it was the last.
    """
    _print(_open(history).add(exercise, reps, load=load, after=after, workout=workout), json)


def delete(sets: Sets, /, *, workout: Which = None, history: File = None, json: Json = False) -> None:
    """Delete sets that you did not do. `imunet history confirm` with a set's number brings it back.

    Example: imunet history delete 7
    """
    _print(_open(history).delete(_numbers(sets), workout=workout), json)


def delete_workout(workout: str, /, *, history: File = None, json: Json = False) -> None:
    """Delete a whole workout for good, with its corrections.

    Example: imunet history delete-workout 12

    Args:
        workout: Its number or its date.
    """
    gone = _open(history).delete_workout(workout)
    _print(gone, json)
    log.info("Deleted workout %d.", gone.workout)


SUBCOMMANDS: tuple[Callable[..., None], ...] = (list_, show, correct, confirm, add, delete, delete_workout)


def _open(path: Path | None) -> "History":
    from imunet.workout.log import History

    return History(path)


def _numbers(texts: list[str]) -> list[range]:
    numbers = []
    for part in ",".join(texts).replace(",", " ").split() or [""]:
        match = re.fullmatch(r"(\d{1,4})(?:[-–](\d{1,4}))?", part)
        if not match or not (own := range(int(match[1]), int(match[2] or match[1]) + 1)):
            raise ImunetError(f"'{part}' is not a set's number. Write 2, or 4-6; `imunet history show` lists them.")
        numbers.append(own)
    return numbers


def _print(workout: "LoggedWorkout", json: bool) -> None:
    if json:
        print_json(workout.to_dict())
        return
    load = f"load_{workout.load_unit}"
    rows = (
        [
            f"{each.number:>2} {each.exercise}{name_note(each.exercise, each.named_by, each.candidates)}",
            clock(each.start_s) if each.duration_s else "added",
            each.reps,
            weight(plain[load]),
        ]
        for each, plain in zip(workout.sets, workout.to_dict()["sets"], strict=True)
    )
    print(workout.title)
    print_table(["   exercise", "start", "reps", load], rows)

"""How scores and numbers are written, on a page and in a terminal alike."""

from collections.abc import Sequence

from imunet.results import OTHER, Candidate

SCORE_TITLES = {
    "macro_f1": "Macro-F1",
    "accuracy": "Accuracy",
    "f1": "F1",
    "set_f1": "Set F1",
    "right_within1": "Found, ±1 rep",
    "right_exact": "Found, exact",
    "within1": "Count ±1",
    "exact": "Count exact",
    "mae": "Count MAE",
}
# What stands beside a set's name, by who settled it.
NAME_MARKS = {"model": "", "plan": " (from the plan)", "user": " (confirmed)"}
# A name with less than this probability is shown with the other candidates.
SURE = 0.7


def name_note(exercise: str, named_by: str, candidates: Sequence[Candidate]) -> str:
    """What follows a set's name: who settled it and, where the model was unsure, what else it may be."""
    is_unsure = exercise == OTHER or all(each.probability < SURE for each in candidates)
    # A plan may spell the model's name, which is the first candidate, its own way.
    others = candidates[1:] if named_by == "model" and exercise != OTHER else candidates
    offered = [f"{each.label}?" for each in others if is_unsure and named_by != "user" and each.label != exercise]
    return NAME_MARKS[named_by] + (f" ({' '.join(offered)})" if offered else "")


def number(value: float | None, decimals: int = 3) -> str:
    return "–" if value is None else f"{value:.{decimals}f}"


def weight(value: float | None) -> str:
    return "–" if value is None else f"{round(value, 2):g}"


def wearing(mounting: str, is_inferred: bool, changed_at_s: float | None) -> str:
    said = f"Mounting: {mounting} ({'inferred' if is_inferred else 'stated'})."
    return (
        said if changed_at_s is None else f"{said} Before {clock(changed_at_s)} it seems to have been worn another way."
    )


def rough(value: float | None) -> str:
    """To two significant digits, for an estimate."""
    if value is None:
        return "–"
    rounded = float(f"{value:.2g}")
    return number(rounded, 1 if rounded < 10 else 0)


def rough_range(ends: tuple[float, float]) -> str:
    return "–".join(map(rough, ends))


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes}:{second:02d}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02d}:{second:02d}"

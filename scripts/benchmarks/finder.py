"""The finder on ulift, beyond the scorecard. Usage: python finder.py DATA [MODEL ...] [--worst PICTURE]

Each MODEL has a finder, and is by default the shipped one. Names play no part, so its classifier may have seen anyone.
The people are the first fold, which the finder must have held out.
"""

import argparse

import numpy as np
from common import load, table
from lifting import recorded
from matplotlib.figure import Figure
from scorecard import outcome_of

import imunet
from imunet.evaluation.cross_dataset import matches
from imunet.evaluation.outcomes import LEAST_OVERLAP, overlap
from imunet.runtime.sets import counted_sets


def share(flags):
    return f"{np.mean(flags):.3f} of {len(flags)}" if len(flags) else ""


def file_rows(outcomes):
    """Most of ulift's sets have ten repetitions, which a finder could learn to guess."""
    for title, sign in (("under", -1), ("over", 1)):
        chosen = [each for each in matches(outcomes) if np.sign(each.true.reps - 10) == sign]
        yield f"Sets of {title} 10: found and exact", share([each.miscount == 0 for each in chosen])


def stream_rows(model, workouts):
    delays_s, as_many, caught_up, unended, unequal = {"set_start": [], "rep": [], "set_end": []}, [], [], [], []
    for case in workouts:
        stream = imunet.Stream(model, rate_hz=case.recording.rate_hz)
        events = stream.push(case.recording.samples) + stream.close()
        ends = [event.set.to_dict() for event in events if event.event == "set_end"]
        unequal.append(ends != [found.to_dict() for found in counted_sets(case.recording, model)])
        starts = [place for place, event in enumerate(events) if event.event == "set_start"]
        for first, stop in zip(starts, [*starts[1:], len(events)], strict=True):
            begun, last = events[first], events[stop - 1]
            unended.append(last.event != "set_end")
            for _, start_s, end_s, _ in case.sets:
                if last.event == "set_end" and overlap(last.set, start_s, end_s) >= LEAST_OVERLAP:
                    reps = events[first + 1 : stop - 1]
                    delays_s["set_start"].append(begun.at_s - start_s)
                    delays_s["set_end"].append(last.at_s - end_s)
                    # The data has no times for repetitions, so they are those of the final count.
                    late_s = [event.at_s - rep.end_s for event, rep in zip(reps, last.set.repetitions, strict=False)]
                    delays_s["rep"] += late_s[2:]
                    as_many.append(len(reps) == last.set.reps)
                    caught_up.append(bool(reps) and reps[-1].at_s == last.at_s)
    yield "Sets with as many `rep` events as their final count", share(as_many)
    yield "Sets whose last `rep` comes only with `set_end`", share(caught_up)
    yield "Announced sets that come to nothing", share(unended)
    yield "Recordings whose streamed sets differ from the file's", share(unequal)
    for event, own in delays_s.items():
        quantiles_s = np.quantile(own, [0.1, 0.5, 0.9])
        yield f"Delay of `{event}` (s): 10%, median, 90%", ", ".join(f"{each:.1f}" for each in quantiles_s)


def plot_worst(workouts, outcomes, path, count=20):
    sets = [(case, own, each) for case, own in zip(workouts, outcomes, strict=True) for each in matches([own])]
    worst = sorted(sets, key=lambda each: -each[2].miscount)[:count]
    figure = Figure((20, count * 0.8), layout="constrained")
    for axes, (case, outcome, match) in zip(figure.subplots(count // 2, 2).flat, worst, strict=False):
        true, time_s = match.true, case.recording.time_s
        shown = (time_s > true.start_s - 8) & (time_s < true.end_s + 8)
        axes.plot(time_s[shown], case.recording.samples[shown], linewidth=0.6)
        axes.axvspan(true.start_s, true.end_s, color="0.9")
        near = [each for each in outcome.reported if overlap(each, true.start_s, true.end_s) > 0]
        for each in near:
            axes.axvspan(each.start_s, each.end_s, ymax=0.05, color="black")
        counts = [each.reps for each in near]
        axes.set_title(f"{case.name}, {true.label}: {true.reps}, reported as {counts}", loc="left")
    figure.savefig(path, dpi=80)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument("models", nargs="*", default=["gym-wrist"])
    parser.add_argument("--worst", help="where to draw the last model's twenty worst sets")
    given = parser.parse_args()
    ulift = load(given.data, "ulift")
    people = sorted(ulift.subjects)[::5]
    workouts, columns = list(recorded(ulift.subset(people))), []
    for model in map(imunet.load_model, given.models):
        trained_on = {each for split in model.head.splits if split.dataset == "ulift" for each in split.train}
        if seen := trained_on.intersection(people):
            parser.error(f"The finder of {model.source} has seen {sorted(seen)} of ulift.")
        outcomes = [outcome_of(model, case) for case in workouts]
        columns.append(dict([*file_rows(outcomes), *stream_rows(model, workouts)]))
    table(["", *given.models], [[title, *(column[title] for column in columns)] for title in columns[0]])
    if given.worst:
        plot_worst(workouts, outcomes, given.worst)


if __name__ == "__main__":
    main()

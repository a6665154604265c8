// What can be done to a recording's sets. Each function returns a new list in time order, or the same list if it
// cannot be done. A set is { id, row, label, start_s, end_s, reps, by_model }; `row` is its line in the file, if any.

import { clock } from "./dom.js";
import { Refusal } from "./typed.js";

const SHORTEST_S = 0.5;
let lastId = 0;

const rounded = (time_s) => Math.round(time_s * 100) / 100;
const inOrder = (sets) => sets.toSorted((a, b) => a.start_s - b.start_s);

export const overlap = (a, b) => a.start_s < b.end_s && b.start_s < a.end_s;

export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

export const withId = (set) => ({ ...set, id: ++lastId });

export const setAt = (sets, time_s) => sets.find((set) => set.start_s <= time_s && time_s < set.end_s);

/** A person who changes a set has looked at it, so it is no longer a draft. */
export const change = (sets, set, values) =>
  sets.map((each) => (each.id === set.id ? { ...each, ...values, by_model: false } : each));

export const remove = (sets, set) => sets.filter((each) => each !== set);

/** A boundary that overshoots the neighbouring set, or the recording, by at most `snap_s` stops there. */
export function moveEdge(sets, set, edge, time_s, duration_s, snap_s) {
  const place = sets.findIndex((each) => each.id === set.id);
  const free_s =
    edge === "start_s"
      ? Math.max(rounded(time_s), sets[place - 1]?.end_s ?? 0)
      : Math.min(rounded(time_s), sets[place + 1]?.start_s ?? duration_s);
  return change(sets, set, { [edge]: Math.abs(free_s - time_s) <= snap_s ? free_s : rounded(time_s) });
}

/** Add as much of a span as is free around `anchor_s`. */
export function add(sets, anchor_s, span_s, label, duration_s) {
  const from_s = Math.max(0, ...sets.map((set) => set.end_s).filter((end_s) => end_s <= anchor_s));
  const to_s = Math.min(duration_s, ...sets.map((set) => set.start_s).filter((start_s) => start_s >= anchor_s));
  const [start_s, end_s] = span_s.map((time_s) => clamp(rounded(time_s), from_s, to_s)).sort((a, b) => a - b);
  if (setAt(sets, anchor_s) || end_s - start_s < SHORTEST_S) return sets;
  return inOrder([...sets, withId({ row: null, label, start_s, end_s, reps: null, by_model: false })]);
}

/** The count is shared out as the marked repetitions lie, or else by time. */
export function split(sets, set, time_s, repetitions) {
  const cut_s = rounded(time_s);
  if (Math.min(cut_s - set.start_s, set.end_s - cut_s) < SHORTEST_S) return sets;
  const share = repetitions.length
    ? repetitions.filter((each) => each.start_s + each.end_s < 2 * cut_s).length / repetitions.length
    : (cut_s - set.start_s) / (set.end_s - set.start_s);
  const before = set.reps && Math.round(share * set.reps);
  const second = withId({ ...set, start_s: cut_s, reps: set.reps && set.reps - before, by_model: false });
  return inOrder([...change(sets, set, { end_s: cut_s, reps: before }), second]);
}

export function mergeWithNext(sets, set) {
  const next = sets[sets.indexOf(set) + 1];
  if (!next) return sets;
  return change(remove(sets, next), set, {
    row: set.row ?? next.row,
    label: set.label === "other" ? next.label : set.label,
    end_s: Math.max(set.end_s, next.end_s),
    reps: set.reps === null || next.reps === null ? null : set.reps + next.reps,
  });
}

export function addDrafts(sets, drafts) {
  const free = drafts.filter((draft) => !sets.some((set) => overlap(set, draft)));
  return free.length ? inOrder([...sets, ...free.map(withId)]) : sets;
}

/** Names taken all at once have not been looked at, so their sets are drafts. */
export const rename = (sets, labelsById) =>
  sets.map((set) => (labelsById.has(set.id) ? { ...set, label: labelsById.get(set.id), by_model: true } : set));

/** Refuse new times and counts that a data set would refuse. Faults that the file came with may stay for now. */
export function checkChanged(sets, before, { duration_s, shortest_repetition_s }) {
  for (const set of sets) {
    const { start_s, end_s, reps } = set;
    const old = before.find((each) => each.id === set.id);
    const refuse = (fault) => {
      throw new Refusal(`The set from ${clock(start_s, 2)} to ${clock(end_s, 2)} would ${fault}.`);
    };
    if (old?.start_s !== start_s || old.end_s !== end_s) {
      if (start_s < 0 || Math.max(start_s, end_s) > duration_s) {
        refuse(`lie outside the recording, which ends at ${clock(duration_s, 2)}`);
      }
      if (end_s <= start_s) refuse("end before it starts");
      const other = sets.find((each) => each !== set && overlap(each, set));
      if (other) refuse(`overlap the one from ${clock(other.start_s, 2)} to ${clock(other.end_s, 2)}`);
      if (old && rounded(end_s - start_s) < SHORTEST_S) refuse(`last less than ${SHORTEST_S} s`);
    } else if (old.reps === reps) continue;
    if (end_s - start_s < reps * shortest_repetition_s) refuse(`be too short for ${reps} repetitions`);
  }
}

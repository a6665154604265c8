// Everything that a button or a key does. `can` says when, and `keys` and `help` fill the help dialog.

import { find } from "./dom.js";
import * as edits from "./edits.js";

const NEW_SET_S = 20;

export function commandsFor(editor) {
  const { timeline, table } = editor;
  const sets = () => editor.labels.sets;
  const isOpen = () => editor.recording !== null;
  const selected = () => (isOpen() ? editor.labels.selected : undefined);
  const neighbour = (step) => (selected() ? sets()[sets().indexOf(selected()) + step] : sets()[0]);
  const counted = () => selected() && editor.labels.repetitions(selected()).length;
  const isPointing = () => selected() && timeline.pointer_s !== null;
  const enter = (field, value) => editor.enter(selected(), field, value);
  const always = () => true;

  function openNeighbour(step) {
    const { recordings } = editor.folder;
    const other = recordings[recordings.findIndex((each) => each.name === editor.name) + step];
    return other && editor.open(other.name);
  }

  function confirm() {
    editor.confirm(selected());
    const later = sets().slice(sets().indexOf(selected()));
    editor.select(
      [...later, ...sets()].find((set) => set.by_model),
      true,
    );
  }

  function add() {
    const at_s = timeline.pointer_s ?? timeline.middle_s;
    const anchor_s = edits.setAt(sets(), at_s)?.end_s ?? at_s;
    editor.add(anchor_s, [anchor_s - NEW_SET_S / 2, anchor_s + NEW_SET_S / 2]);
  }

  function split() {
    const pointed = timeline.pointer_s !== null && edits.setAt(sets(), timeline.pointer_s);
    const set = pointed || selected();
    const cut_s = pointed ? timeline.pointer_s : (set.start_s + set.end_s) / 2;
    editor.select(set);
    editor.edit({ sets: edits.split(sets(), set, cut_s, editor.labels.repetitions(set)) });
  }

  function remove() {
    const next = neighbour(1) ?? neighbour(-1);
    editor.edit({ sets: edits.remove(sets(), selected()) });
    editor.select(next);
  }

  function travel(direction) {
    editor.labels[direction]();
    editor.save();
  }

  const command = (keys, help, can, run) => ({ keys, help, can, run });
  const takeCandidate = (place, help) =>
    command(
      [`${place + 1}`],
      help,
      () => isOpen() && editor.labels.candidates[place],
      () => enter("label", editor.labels.candidates[place].label),
    );
  return {
    confirm: command(["Enter"], "Confirm the set, and go to the next draft", selected, confirm),
    next: command(["ArrowDown", "J"], "Next set", isOpen, () => editor.select(neighbour(1), true)),
    previous: command(["ArrowUp", "K"], "Previous set", isOpen, () => editor.select(neighbour(-1), true)),
    name: command(["N"], "Type its name", selected, () => table.focus(selected(), "label")),
    firstCandidate: takeCandidate(0, "Take the model's likeliest name"),
    secondCandidate: takeCandidate(1, "Take its second name"),
    thirdCandidate: takeCandidate(2, "Take its third name"),
    count: command(["R"], "Type its repetitions", selected, () => table.focus(selected(), "reps")),
    more: command(["+", "="], "One repetition more", selected, () => enter("reps", (selected().reps ?? 0) + 1)),
    fewer: command(
      ["-"],
      "One repetition fewer",
      () => selected()?.reps,
      () => enter("reps", selected().reps - 1),
    ),
    takeCount: command(["C"], "Take the model's count", counted, () => enter("reps", counted())),
    takeSuggestions: command(
      ["Y"],
      "Name the unnamed sets as suggested",
      () => isOpen() && editor.labels.suggestions.size,
      () => editor.edit({ sets: edits.rename(sets(), editor.labels.suggestions) }),
    ),
    start: command(["B"], "Begin the set at the pointer", isPointing, () => enter("start_s", timeline.pointer_s)),
    end: command(["E"], "End the set at the pointer", isPointing, () => enter("end_s", timeline.pointer_s)),
    add: command(["A"], "Add a set at the pointer", isOpen, add),
    split: command(["S"], "Split at the pointer, or else in the middle", selected, split),
    merge: command(
      ["M"],
      "Merge with the next set",
      () => selected() && neighbour(1),
      () => editor.edit({ sets: edits.mergeWithNext(sets(), selected()) }),
    ),
    remove: command(["Delete", "Backspace"], "Delete the set", selected, remove),
    undo: command(
      ["Ctrl+Z"],
      "Undo",
      () => isOpen() && editor.labels.canUndo,
      () => travel("undo"),
    ),
    redo: command(
      ["Ctrl+Shift+Z", "Ctrl+Y"],
      "Redo",
      () => isOpen() && editor.labels.canRedo,
      () => travel("redo"),
    ),
    left: command(["ArrowLeft"], "Pan left", isOpen, () => timeline.pan(-timeline.width_s / 5)),
    right: command(["ArrowRight"], "Pan right", isOpen, () => timeline.pan(timeline.width_s / 5)),
    closer: command(["I"], "Zoom in", isOpen, () => timeline.zoom(0.6)),
    further: command(["O"], "Zoom out", isOpen, () => timeline.zoom(1 / 0.6)),
    zoomToSet: command(["Z"], "Zoom to the set", selected, () => timeline.zoomTo(selected())),
    zoomOut: command(["0"], "Show the whole recording", isOpen, () => timeline.show(0, Infinity)),
    nextRecording: command(["PageDown", "."], "Next recording", always, () => openNeighbour(1)),
    previousRecording: command(["PageUp", ","], "Previous recording", always, () => openNeighbour(-1)),
    help: command(["?"], "Show this help", always, () => find("#help").showModal()),
    dismiss: command(["Escape"], "", always, () => editor.refuse(null)),
    findMore: command([], "", isOpen, () => editor.draft()),
    reload: command([], "", always, () => editor.open(editor.name, editor.saver.failure?.isRescued)),
  };
}

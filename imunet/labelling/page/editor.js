// Opening a recording, and keeping the page and the file in step with each edit.

import { element, find, plural } from "./dom.js";
import * as edits from "./edits.js";
import { Labels } from "./labels.js";
import { SetTable, drawCandidates, drawRecordings } from "./lists.js";
import { Plots } from "./plots.js";
import { Saver, get, getFloats, post } from "./server.js";
import { Timeline } from "./timeline.js";
import * as typed from "./typed.js";

// The table rounds times to this, so a neighbour's boundary can be typed as it is shown.
const SHOWN_PRECISION_S = 0.01;

export function complain(error) {
  find("#problem").hidden = !error;
  find("#problem span").textContent = error?.message;
}

const say = (status) => (find("#status").textContent = status);

export class Editor {
  #histories = new Map();
  #isDrafting = false;
  #isChecking = false;
  /** The recording that was last asked for, and what the server said of it once it is open. */
  name = null;
  recording = null;
  labels = null;
  refusal = null;

  timeline = new Timeline({
    select: (set) => this.select(set),
    moveEdge: (set, edge, time_s) => this.enter(set, edge, time_s, Infinity),
    add: (anchor_s, span_s) => this.add(anchor_s, span_s),
  });
  table = new SetTable({
    select: (set) => set.id !== this.labels.selectedId && this.select(set, true),
    enter: (set, field, value) => this.enter(set, field, value),
    type: (set, field, text) => this.type(set, field, text),
  });
  saver = new Saver(
    (folder, marks) => {
      this.labels.savedSets = marks.sets;
      this.list(folder);
      this.draw();
      if (this.saver.isUnsaved) return;
      complain(null);
      say(folder.notice ?? "Saved to annotations.csv");
    },
    (error) => {
      complain(error);
      say("Not saved");
      this.draw();
    },
  );

  constructor(onDrawn) {
    this.onDrawn = onDrawn;
  }

  list(folder) {
    this.folder = folder;
    drawRecordings(folder, this.name, (name) => this.open(name).catch(complain));
  }

  async open(name, mayDropEdits = false) {
    await this.saver.settle();
    if (this.saver.isUnsaved) {
      if (!mayDropEdits && !confirm(`Your latest edits to ${this.name} are not saved. Leave, and drop them?`)) return;
      this.saver.giveUp();
      this.#histories.delete(this.name);
    }
    const request = (this.request = Symbol(name));
    Object.assign(this, { name, recording: null });
    history.replaceState(null, "", `#${encodeURIComponent(name)}`);
    document.title = `${name} – imunet label`;
    find("#name").textContent = name;
    find("#subject").disabled = find("#editor").hidden = true;
    complain(null);
    say("Opening…");
    this.list(this.folder);
    try {
      const recording = await post("open", name);
      const values = await getFloats("signal", { recording: name, position: recording.position });
      if (request === this.request) await this.#show(recording, values);
    } catch (error) {
      if (request !== this.request) return;
      say("");
      throw error;
    } finally {
      this.#checkFolder().catch(console.warn);
    }
  }

  /** The first check reads every recording, so nothing waits for it. */
  async #checkFolder() {
    if (this.#isChecking) return;
    this.#isChecking = true;
    const obstacles = await get("obstacles").finally(() => (this.#isChecking = false));
    find("#obstacles").hidden = obstacles.length === 0;
    find("#obstacles ul").replaceChildren(...obstacles.map((text) => element("li", {}, text)));
  }

  async #show(recording, values) {
    const { name, duration_s, gaps, warnings, kinds, position } = (this.recording = recording);
    // The history goes on from an earlier visit, unless the file or another tab has changed the sets since.
    const earlier = this.#histories.get(name);
    const isCurrent = earlier?.lease === recording.previous_lease;
    this.labels = isCurrent ? earlier.labels : new Labels(recording.subject, recording.sets.map(edits.withId));
    this.#histories.set(name, { lease: recording.lease, labels: this.labels });

    find("#subject").disabled = find("#editor").hidden = false;
    find("#warnings").hidden = warnings.length === 0;
    find("#warnings summary").textContent = `${plural(warnings.length, "note")} from reading this recording`;
    find("#warnings ul").replaceChildren(...warnings.map((text) => element("li", {}, text)));
    find("#position").replaceChildren(
      ...Object.keys(kinds).map((each) => new Option(each, each, false, each === position)),
    );
    find("#position").parentElement.hidden = Object.keys(kinds).length < 2;
    this.timeline.open(this.labels, duration_s, gaps);
    this.timeline.replacePlots(() => new Plots(kinds[position], values, recording.rate_hz));
    this.list(recording.folder);
    find("[aria-current=true]").scrollIntoView({ block: "nearest" });
    say("");
    this.#isDrafting = false;
    await (recording.is_labelled || this.labels.sets.length ? this.#begin() : this.draft());
  }

  async #begin() {
    const { sets } = this.labels;
    const draft = sets.find((set) => set.by_model);
    this.draw();
    // A draft is shown close up, so that Enter confirms nothing unseen.
    this.select(this.labels.selected ?? draft ?? sets[0], Boolean(draft) && this.timeline.view === this.timeline.whole);
    await this.#advise();
  }

  async showSensor(position) {
    const { recording } = this;
    const values = await getFloats("signal", { recording: recording.name, position });
    if (recording !== this.recording) return;
    this.timeline.replacePlots(() => new Plots(recording.kinds[position], values, recording.rate_hz));
  }

  /** Add the model's sets wherever there is none. Only looking at a new recording's drafts writes nothing. */
  async draft() {
    const { recording, labels } = this;
    this.#isDrafting = true;
    say("Finding sets…");
    this.draw();
    const drafts = await get("drafts", { recording: recording.name }).catch((error) => error);
    if (recording !== this.recording) return;
    this.#isDrafting = false;
    if (drafts instanceof Error) complain(drafts);
    const sets = edits.addDrafts(labels.sets, drafts instanceof Error ? [] : drafts);
    say(`Found ${plural(sets.length - labels.sets.length, labels.sets.length ? "more set" : "set")}`);
    if (recording.is_labelled || labels.canUndo) this.edit({ sets });
    else labels.sets = sets;
    await this.#begin();
  }

  async #advise() {
    const { labels, name } = this;
    const asked = labels.sets;
    const advice = await post("advice", name, { sets: asked });
    if (asked !== labels.sets) return;
    labels.advise(asked, advice);
    if (this.recording) this.draw();
  }

  select(set, reveal = false) {
    if (!set) return;
    this.labels.selectedId = set.id;
    if (reveal) this.timeline.reveal(set);
    this.draw();
    this.table.scrollTo(set);
  }

  /** A bad edit is refused before it joins the sets, since every later save would carry it. */
  edit(values) {
    this.#attempt(() => {
      edits.checkChanged(values.sets ?? [], this.labels.sets, this.recording);
      this.refuse(null);
      if (this.labels.edit(values)) this.save();
    });
  }

  /** A refusal stays in sight, since someone who types fast confirms the set before reading it. */
  confirm(set) {
    if (this.labels.edit({ sets: edits.change(this.labels.sets, set, {}) })) this.save();
  }

  enter(set, field, value, snap_s = SHOWN_PRECISION_S) {
    const { sets } = this.labels;
    const moved = () => edits.moveEdge(sets, set, field, value, this.recording.duration_s, snap_s);
    this.edit({ sets: field.endsWith("_s") ? moved() : edits.change(sets, set, { [field]: value }) });
  }

  type(set, field, text) {
    const read = { label: typed.name, reps: typed.count }[field] ?? typed.time;
    this.#attempt(() => this.enter(set, field, read(text, this.recording.duration_s)));
  }

  typeSubject(text) {
    this.#attempt(() => this.edit({ subject: typed.name(text) }));
  }

  #attempt(change) {
    try {
      change();
    } catch (error) {
      if (!(error instanceof typed.Refusal)) throw error;
      this.refuse(error);
    }
    this.draw();
  }

  refuse(refusal) {
    this.refusal = refusal;
    find("#refusal").hidden = !refusal;
    find("#refusal span").textContent = refusal && `An edit to ${this.name} was refused. ${refusal.message}`;
  }

  add(anchor_s, span_s) {
    const before = this.labels.sets;
    this.edit({ sets: edits.add(before, anchor_s, span_s, "other", this.recording.duration_s) });
    const added = this.labels.sets.find((set) => !before.includes(set));
    if (!added) return say("There is no room for a set there");
    this.select(added);
    this.table.focus(added, "label");
  }

  save() {
    say("Saving…");
    this.saver.save(this.name, this.labels.content, this.recording.lease);
    this.draw();
    // The save itself reports a server that has gone.
    this.#advise().catch(console.warn);
  }

  draw() {
    const { labels } = this;
    if (document.activeElement !== find("#subject")) find("#subject").value = labels.subject;
    this.table.draw(labels, this.saver.failure !== null);
    drawCandidates(labels.candidates);
    this.timeline.redraw();
    find("#empty").hidden = labels.sets.length > 0;
    find("#empty").textContent = this.#isDrafting
      ? "Finding sets…"
      : "No sets. Hold Shift and drag over the plot to add one.";
    const { suggestions } = labels;
    const offers = labels.sets.flatMap(({ id }, at) => (suggestions.has(id) ? `${at + 1} ${suggestions.get(id)}` : []));
    find("#suggested").hidden = offers.length === 0;
    find("#suggested span").textContent = `Names for ${plural(offers.length, "unnamed set")}: ${offers.join(", ")}`;
    this.onDrawn();
  }
}

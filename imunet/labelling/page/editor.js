// Opening a recording, and keeping the page and the file in step with each edit.

import { element, find, plural } from "./dom.js";
import * as edits from "./edits.js";
import { Labels } from "./labels.js";
import { SetTable, drawRecordings } from "./lists.js";
import { Plots } from "./plots.js";
import { Saver, get, getFloats, post } from "./server.js";
import { Timeline } from "./timeline.js";

export function complain(error) {
  find("#problem").hidden = !error;
  find("#problem span").textContent = error?.message;
}

const say = (status) => (find("#status").textContent = status);

export class Editor {
  #histories = new Map();
  #isDrafting = false;
  /** The recording that was last asked for, and what the server said of it once it is open. */
  name = null;
  recording = null;
  labels = null;

  timeline = new Timeline({
    select: (set) => this.select(set),
    edit: (sets) => this.edit({ sets }),
    add: (anchor_s, span_s) => this.add(anchor_s, span_s),
  });
  table = new SetTable({
    select: (set) => set.id !== this.labels.selectedId && this.select(set, true),
    enter: (set, field, value) => this.enter(set, field, value),
  });
  saver = new Saver(
    (folder) => {
      complain(null);
      say(folder.notice ?? "Saved to annotations.csv");
      this.list(folder);
    },
    (error) => {
      complain(error);
      say("Not saved");
      if (error.isFinal) this.#histories.delete(this.name);
    },
  );

  constructor(onDrawn) {
    this.onDrawn = onDrawn;
  }

  list(folder) {
    this.folder = folder;
    drawRecordings(folder, this.name, (name) => this.open(name).catch(complain));
  }

  async open(name) {
    if (!(await this.saver.settle())) return;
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
    }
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

  edit(values) {
    if (this.labels.edit(values)) this.save();
    else this.draw();
  }

  enter(set, field, value) {
    const { sets } = this.labels;
    const isEdge = field === "start_s" || field === "end_s";
    const moved = () => edits.moveEdge(sets, set, field, value, this.recording.duration_s);
    this.edit({ sets: isEdge ? moved() : edits.change(sets, set, { [field]: value }) });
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
    this.saver.save(this.name, { marks: this.labels.content, lease: this.recording.lease });
    this.draw();
    // The save itself reports a server that has gone.
    this.#advise().catch(console.warn);
  }

  draw() {
    const { labels } = this;
    if (document.activeElement !== find("#subject")) find("#subject").value = labels.subject;
    this.table.draw(labels);
    this.timeline.redraw();
    find("#empty").hidden = labels.sets.length > 0;
    find("#empty").textContent = this.#isDrafting
      ? "Finding sets…"
      : "No sets. Hold Shift and drag over the plot to add one.";
    const { suggestions } = labels;
    const names = [...new Set(suggestions.values())].join(", ");
    find("#suggested").hidden = suggestions.size === 0;
    find("#suggested span").textContent =
      `${plural(suggestions.size, "set")} here ${suggestions.size === 1 ? "looks" : "look"} like what you named ${names}.`;
    this.onDrawn();
  }
}

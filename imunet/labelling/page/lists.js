// The list of recordings and the table of sets.

import { clock, element, find, plural, shade } from "./dom.js";

function progress({ sets, drafts }) {
  if (sets === null) return element("small", {}, "not labelled");
  if (drafts) return element("small", { className: "draft" }, `${drafts} of ${plural(sets, "set")} to confirm`);
  return element("small", { className: "done" }, `✓ ${plural(sets, "set")}`);
}

export function drawRecordings({ folder, recordings, labels, subjects }, openName, open) {
  find("#folder").textContent = folder;
  const list = find("#recordings");
  // The buttons stay, since one that a save replaced between press and release would lose its click.
  if (list.children.length !== recordings.length) {
    list.replaceChildren(...recordings.map(() => element("li", {}, element("button"))));
  }
  list.querySelectorAll("button").forEach((button, place) => {
    const { name } = recordings[place];
    Object.assign(button, { ariaCurrent: String(name === openName), onclick: () => open(name) });
    button.replaceChildren(name, progress(recordings[place]));
  });
  find("#labels").replaceChildren(...labels.map((value) => element("option", { value })));
  find("#subjects").replaceChildren(...subjects.map((value) => element("option", { value })));
}

export function drawCandidates(candidates) {
  document.querySelectorAll("#candidates button").forEach((button, place) => {
    const { label, probability } = candidates[place] ?? {};
    button.hidden = !label;
    find("span", button).textContent = label && `${label} ${Math.round(100 * probability)}%`;
  });
  find("#candidates > span").textContent = candidates.length ? "The model's names for this set:" : "";
}

export class SetTable {
  #body = find("#sets tbody");
  // Rows are kept from one drawing to the next, so that typing in one is never interrupted.
  #rows = new Map();

  /** `actions` has `select(set)`, `enter(set, field, value)` and `type(set, field, text)`. */
  constructor(actions) {
    this.actions = actions;
  }

  draw(labels, hasSaveFailed) {
    Object.assign(this, { labels, hasSaveFailed });
    for (const [id, row] of this.#rows) {
      if (!labels.sets.some((set) => set.id === id) && this.#rows.delete(id)) row.remove();
    }
    labels.sets.forEach((set, place) => {
      const row = this.#rows.get(set.id) ?? this.#newRow(set.id);
      if (this.#body.children[place] !== row) this.#body.insertBefore(row, this.#body.children[place] ?? null);
      this.#fill(row, set, place);
    });
  }

  scrollTo(set) {
    this.#rows.get(set.id).scrollIntoView({ block: "nearest" });
  }

  focus(set, field) {
    const input = find(`[name=${field}]`, this.#rows.get(set.id));
    input.focus();
    input.select();
  }

  #fill(row, set, place) {
    shade(row, set.label).classList.toggle("selected", set.id === this.labels.selectedId);
    find("th", row).textContent = place + 1;
    for (const input of row.querySelectorAll("input:not(:focus)")) {
      input.value = input.name.endsWith("_s") ? clock(set[input.name], 2) : (set[input.name] ?? "");
    }
    const suggestion = this.labels.suggestion(set);
    Object.assign(find("[name=suggestion]", row), { hidden: !suggestion, textContent: `${suggestion}?` });
    const counted = this.labels.repetitions(set).length;
    const agrees = !counted || counted === set.reps;
    Object.assign(find("[name=counted]", row), { hidden: agrees, textContent: `model counts ${counted}` });
    const [textContent, kind] = this.#state(set);
    Object.assign(find(".state", row), { textContent, className: `state ${kind}` });
  }

  #state(set) {
    if (set.by_model) return ["Draft", "draft"];
    if (this.labels.isConfirmed(set)) return ["✓ Confirmed", "done"];
    return this.hasSaveFailed ? ["Not saved", "failed"] : ["Saving…", ""];
  }

  #newRow(id) {
    const row = find("#row").content.firstElementChild.cloneNode(true);
    const current = () => this.labels.sets.find((set) => set.id === id);
    const enter = (field, value) => this.actions.enter(current(), field, value);
    row.onclick = () => this.actions.select(current());
    row.addEventListener("focusin", row.onclick);
    row.addEventListener("focusout", () => setTimeout(() => this.draw(this.labels, this.hasSaveFailed)));
    row.onchange = ({ target }) => this.actions.type(current(), target.name, target.value.trim());
    find("[name=suggestion]", row).onclick = () => enter("label", this.labels.suggestion(current()));
    find("[name=counted]", row).onclick = () => enter("reps", this.labels.repetitions(current()).length);
    this.#rows.set(id, row);
    return row;
  }
}

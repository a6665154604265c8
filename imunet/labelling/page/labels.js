// The open recording's subject and sets, with their history and what the model says of them.

const spanOf = (set) => `${set.start_s} ${set.end_s}`;

export class Labels {
  #past = [];
  #future = [];
  #repetitions = new Map();
  #suggestions = new Map();
  selectedId = null;

  constructor(subject, sets) {
    Object.assign(this, { subject, sets });
  }

  get selected() {
    return this.sets.find((set) => set.id === this.selectedId);
  }

  get canUndo() {
    return this.#past.length > 0;
  }

  get canRedo() {
    return this.#future.length > 0;
  }

  get content() {
    return { subject: this.subject, sets: this.sets };
  }

  /** Take a new subject or new sets, and tell whether anything changed. */
  edit(values) {
    if (JSON.stringify({ ...this.content, ...values }) === JSON.stringify(this.content)) return false;
    this.#past.push(this.#snapshot());
    this.#future = [];
    Object.assign(this, values);
    return true;
  }

  undo() {
    this.#future.push(this.#snapshot());
    Object.assign(this, this.#past.pop());
  }

  redo() {
    this.#past.push(this.#snapshot());
    Object.assign(this, this.#future.pop());
  }

  #snapshot() {
    return { ...this.content, selectedId: this.selectedId };
  }

  /** Keep the model's advice on some sets. It is filed by their times, so it lapses when they move. */
  advise(sets, advice) {
    sets.forEach((set, place) => {
      this.#repetitions.set(spanOf(set), advice[place].repetitions);
      this.#suggestions.set(spanOf(set), advice[place].suggestion);
    });
  }

  repetitions(set) {
    return this.#repetitions.get(spanOf(set)) ?? [];
  }

  /** The name of a confirmed set that this one is like, if it is still open to naming. */
  suggestion(set) {
    const label = this.#suggestions.get(spanOf(set));
    return label && label !== set.label && (set.by_model || set.label === "other") ? label : null;
  }

  get suggestions() {
    return new Map(this.sets.map((set) => [set.id, this.suggestion(set)]).filter(([, label]) => label));
  }
}

// The open recording's subject and sets, with their history and what the model says of them.

const spanOf = (set) => `${set.start_s} ${set.end_s}`;

export class Labels {
  #past = [];
  #future = [];
  #advice = new Map();
  selectedId = null;

  constructor(subject, sets) {
    Object.assign(this, { subject, sets, savedSets: sets });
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

  /** Whether a person has confirmed the set, and the file holds it as it is now. */
  isConfirmed(set) {
    const isSame = (saved) => Object.keys(set).every((key) => saved[key] === set[key]);
    return !set.by_model && this.savedSets.some((saved) => saved.id === set.id && isSame(saved));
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
    sets.forEach((set, place) => this.#advice.set(spanOf(set), advice[place]));
  }

  repetitions(set) {
    return this.#advice.get(spanOf(set))?.repetitions ?? [];
  }

  /** The model's likeliest names for the selected set, as { label, probability }. */
  get candidates() {
    return (this.selected && this.#advice.get(spanOf(this.selected))?.candidates) ?? [];
  }

  /** The name of a confirmed set that this one is like, if it is still open to naming. */
  suggestion(set) {
    const label = this.#advice.get(spanOf(set))?.suggestion;
    return label && label !== set.label && (set.by_model || set.label === "other") ? label : null;
  }

  /** Those for the sets that have no name. A name that is there is only replaced by someone who looks at its set. */
  get suggestions() {
    const unnamed = this.sets.filter((set) => set.label === "other" && this.suggestion(set));
    return new Map(unnamed.map((set) => [set.id, this.suggestion(set)]));
  }
}

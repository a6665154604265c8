// Talking to `imunet label`. Addresses are relative, so each carries the token of the page's own.

// Browsers finish a request after its tab has closed only if it is small.
const MOST_KEPT_ALIVE_BYTES = 30_000;
const RETRY_MS = 2000;

async function request(path, query, options) {
  let response;
  try {
    response = await fetch(`${path}?${new URLSearchParams(query)}`, options);
  } catch {
    throw new Error("imunet label does not answer. If it has stopped, run it again and open its new address.");
  }
  if (response.ok) return response;
  const { error = response.statusText, is_rescued } = await response.json().catch(() => ({}));
  throw Object.assign(new Error(error), { isFinal: response.status < 500, isRescued: is_rescued });
}

export const get = async (path, query = {}) => (await request(path, query)).json();

export const getFloats = async (path, query) => new Float32Array(await (await request(path, query)).arrayBuffer());

export async function post(path, recording, content = {}, outlivesTab = false) {
  const body = new Blob([JSON.stringify(content)], { type: "application/json" });
  const keepalive = outlivesTab && body.size < MOST_KEPT_ALIVE_BYTES;
  return (await request(path, { recording }, { method: "POST", body, keepalive })).json();
}

/** Sends each edit at once, so that closing the tab loses none. The server goes by their numbers, not their arrival. */
export class Saver {
  #sent = 0;
  #saved = 0;
  #latest = Promise.resolve();
  /** Why the latest edit to get an answer was not saved, if it was not. */
  failure = null;

  /** `onSaved` gets the server's answer, and the marks that the file now holds. */
  constructor(onSaved, onFailed) {
    Object.assign(this, { onSaved, onFailed });
  }

  get isUnsaved() {
    return this.#saved < this.#sent;
  }

  save(recording, marks, lease) {
    const edit = ++this.#sent;
    const isLatest = () => edit === this.#sent && this.isUnsaved;
    this.#latest = post("save", recording, { marks, lease, edit }, true).then(
      (answer) => {
        if (edit <= this.#saved) return;
        this.#saved = edit;
        if (!this.isUnsaved) this.failure = null;
        this.onSaved(answer, marks);
      },
      (error) => {
        if (!isLatest()) return;
        this.onFailed((this.failure = error));
        if (!error.isFinal) setTimeout(() => isLatest() && this.save(recording, marks, lease), RETRY_MS);
      },
    );
  }

  /** Wait until the latest edit has its answer. */
  async settle() {
    for (let awaited; awaited !== this.#latest;) {
      await (awaited = this.#latest);
      // Leaving a field enters what was typed in it meanwhile.
      document.activeElement.blur();
    }
  }

  giveUp() {
    this.#saved = this.#sent;
    this.failure = null;
  }
}

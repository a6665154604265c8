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
  const { error = response.statusText } = await response.json().catch(() => ({}));
  throw Object.assign(new Error(error), { isFinal: response.status < 500 });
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
  #edits = 0;
  #latest = Promise.resolve();
  /** True from an edit until the server has stored it or refused it for good. */
  isBusy = false;

  constructor(onSaved, onFailed) {
    Object.assign(this, { onSaved, onFailed });
  }

  save(recording, content) {
    const edit = ++this.#edits;
    this.isBusy = true;
    this.#latest = post("save", recording, { ...content, edit }, true).then(
      (answer) => {
        if (edit !== this.#edits) return;
        this.isBusy = false;
        this.onSaved(answer);
      },
      (error) => {
        if (edit !== this.#edits) return;
        this.isBusy = !error.isFinal;
        this.onFailed(error);
        if (this.isBusy) setTimeout(() => edit === this.#edits && this.save(recording, content), RETRY_MS);
      },
    );
  }

  /** Wait for the latest edit, and tell whether the page may move on without losing it. */
  async settle() {
    await this.#latest;
    return !this.isBusy;
  }
}

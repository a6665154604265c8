// Passes samples and state to the live graph, which does all the work.
import { findColumns } from "./columns.js";
import { Model as PlainModel } from "./plain/model.js";
import { Stream as PlainStream } from "./plain/stream.js";

const KINDS = /** @type {const} */ (["set_start", "rep", "set_end"]);
// Samples that queue up go in one call, but too few to bring events of two different moments.
const CALL_S = 0.3;
// The places in the state at which the graph counts faults.
const WARNINGS = new Map([
  [2, "imunet skipped a sample that reads only zeros or an absurd value, and will skip any more."],
  [3, "imunet found the clock set back, or a time stamp wrong. That ends the set under way."],
]);
// And the place that has a bit for each IMU that is lost now.
const LOST_IMUS = 4;

/**
 * @typedef {object} StreamEvent Its label, times and count are the set's, and provisional until `set_end`.
 * @property {(typeof KINDS)[number]} event
 * @property {number} at_s
 * @property {string} label
 * @property {number} reps
 * @property {number} start_s
 * @property {number} end_s
 * @property {number} confidence
 * @property {string} [mounting] The stated or inferred one, once the model is sure of it.
 */

/**
 * @typedef {object} Device
 * @property {number} rateHz
 * @property {string[]} [channels] The names of its samples' columns.
 * @property {string} [mounting] How it is worn, such as `left,+x`. Without it, the model infers that if it can.
 */

export class Stream {
  #inner;

  /**
   * @param {import("./model.js").Model | PlainModel} model
   * @param {Device} device
   */
  constructor(model, device) {
    const mountings = model instanceof PlainModel ? undefined : model.classifier.mountings;
    if (device.mounting && !mountings)
      throw new Error("This file cannot take a mounting. Write one that can with `imunet export MODEL --live`.");
    if (device.mounting && !mountings?.includes(device.mounting))
      throw new Error(`'${device.mounting}' is not a mounting. Give one of: ${mountings?.slice(1).join("  ")}`);
    this.model = model;
    this.rateHz = device.rateHz;
    this.#inner = model instanceof PlainModel ? new PlainStream(model, device) : new LiveStream(model, device);
  }

  /**
   * Take one sample in SI units. Calls are answered in order, so there is no need to wait between them.
   * @param {number} timeS @param {ArrayLike<number>} values
   * @returns {Promise<StreamEvent[]>}
   */
  push(timeS, values) {
    return this.#inner.push(timeS, values);
  }

  /** Of several IMUs, the positions of those that are missing, zero or frozen now. */
  get lostImus() {
    return this.#inner instanceof LiveStream ? this.#inner.lostImus : [];
  }

  /** End the stream, and with it any set under way. */
  close() {
    return this.#inner.close();
  }
}

class LiveStream {
  /** @type {Promise<unknown>} */ #busy = Promise.resolve();
  /** The rows of the latest call, until it begins. @type {{rows: number[][], fromS: number} | null} */
  #queued = null;
  /** @type {number | undefined} */ #sentS;
  /** @type {Float32Array} */ #state;
  #columns;
  #setStartS = 0;
  #elapsedS = 0;
  #warnedOf = new Set();
  /** @type {string[]} */ lostImus = [];

  /**
   * @param {import("./model.js").Model} model
   * @param {Device} device
   */
  constructor(model, { rateHz, channels = model.classifier.channels, mounting }) {
    this.model = model;
    this.#columns = findColumns(model.classifier, channels);
    const { mountings } = model.classifier;
    this.#state = Float32Array.from(mountings ? [rateHz, mountings.indexOf(mounting ?? "")] : [rateHz]);
  }

  /**
   * @param {number} timeS @param {ArrayLike<number>} values
   * @returns {Promise<StreamEvent[]>}
   */
  push(timeS, values) {
    if (!Number.isFinite(timeS)) return this.#busy.then(() => []);
    // But for a jump, each step is from where the graph's clock stands, so rounding to float32 does not add up.
    const stepS = Math.fround(timeS - (this.#sentS ??= timeS));
    this.#sentS = Math.abs(stepS) < 1 ? this.#sentS + stepS : timeS;
    const row = [stepS, ...this.#columns.map((column) => (column < 0 ? 0 : values[column]))];
    if (this.#queued && Math.abs(timeS - this.#queued.fromS) < CALL_S) {
      this.#queued.rows.push(row);
      return this.#busy.then(() => []);
    }
    this.#queued = { rows: [row], fromS: timeS };
    return this.#inTurn(this.#queued.rows);
  }

  close() {
    this.#queued = null;
    return this.#inTurn([]);
  }

  /** @param {number[][]} rows */
  #inTurn(rows) {
    const result = this.#busy.then(() => this.#call(rows));
    this.#busy = result.catch(() => {});
    return result;
  }

  /** @param {number[][]} rows @returns {Promise<StreamEvent[]>} */
  async #call(rows) {
    if (rows === this.#queued?.rows) this.#queued = null;
    const { events, state } = await this.model.run(rows, this.#state);
    const { labels, mountings } = this.model.classifier;
    for (const [place, warning] of mountings ? WARNINGS : [])
      if (state[place] && !this.#state[place]) console.warn(warning);
    this.#state = state;
    this.#elapsedS += rows.reduce((sum, [stepS]) => sum + stepS, 0);
    this.#noteLosses(state[LOST_IMUS]);
    return events.map(([kind, index, reps, start_s, end_s, confidence, worn]) => {
      const [event, label, mounting] = [KINDS[kind], labels[index], worn ? { mounting: mountings?.[worn] } : {}];
      if (event !== "rep") this.#setStartS = start_s;
      return { event, at_s: state[1], label, reps, start_s: this.#setStartS, end_s, confidence, ...mounting };
    });
  }

  /** @param {number} bits */
  #noteLosses(bits) {
    const { imus = [], optional_imus: optional = [] } = this.model.classifier;
    this.lostImus = imus.filter((_, at) => (bits >> at) & 1);
    for (const position of this.lostImus.filter((each) => !this.#warnedOf.has(each))) {
      const then = optional.includes(position) ? "Any others carry on" : "The model cannot do without it";
      console.warn(`imunet lost the IMU at ${position} by ${this.#elapsedS.toFixed(1)} s. ${then}.`);
      this.#warnedOf.add(position);
    }
  }
}

// A live graph, as `imunet export --live` writes it. docs/deployment.md describes its tensors.
import { InferenceSession, Tensor } from "onnxruntime-web/wasm";
import { Model as PlainModel } from "./plain/model.js";

const FORMAT_VERSION = 1;
const REMEDY = "Write one with `imunet export MODEL --out model.onnx --live`.";

/**
 * @typedef {object} About
 * @property {number} format_version
 * @property {string[]} labels
 * @property {string[]} channels
 * @property {string[]} optional_channels
 * @property {string[]} [imus] Their positions. An older file has none of these three.
 * @property {string[]} [optional_imus] Those that it can do without.
 * @property {string[]} [optional_gyroscopes] Those of which it can do with the accelerometer alone.
 * @property {string[]} [mountings] After an empty one for "not known". An older file has none at all.
 */

export class Model {
  /** @param {string | URL | Uint8Array} source The address or the bytes of a live graph, or of a plain file. */
  static async load(source) {
    const bytes = source instanceof Uint8Array ? source : await download(source);
    const session = await InferenceSession.create(bytes).catch((cause) => {
      throw new Error(`This is not a model that can be loaded. ${REMEDY}`, { cause });
    });
    if (!session.outputNames.includes("about")) return PlainModel.from(bytes, session);
    const { about } = await session.run({ samples: tensor([], [0, 0]), state: tensor([], [0]) });
    /** @type {About} */
    const described = JSON.parse(new TextDecoder().decode(/** @type {Uint8Array} */ (about.data)));
    if (described.format_version > FORMAT_VERSION)
      throw new Error("This model has a newer format. Upgrade imunet-web.");
    return new Model(session, described);
  }

  #session;

  /** @param {InferenceSession} session @param {About} about */
  constructor(session, about) {
    this.#session = session;
    this.classifier = about;
  }

  /**
   * One call of the graph. No rows end the stream.
   * @param {number[][]} rows The seconds since the previous sample, then the model's channels.
   * @param {Float32Array} state
   */
  async run(rows, state) {
    const samples = tensor(rows.flat(), [rows.length, 1 + this.classifier.channels.length]);
    const outputs = await this.#session.run({ samples, state: new Tensor("float32", state) });
    const [flat, next] = [outputs.events, outputs.next_state].map(({ data }) => /** @type {Float32Array} */ (data));
    const [length, width] = outputs.events.dims;
    return { events: Array.from({ length }, (_, at) => flat.slice(width * at, width * (at + 1))), state: next };
  }
}

/** @param {number[]} values @param {number[]} shape */
const tensor = (values, shape) => new Tensor("float32", Float32Array.from(values), shape);

/** @param {string | URL} address */
async function download(address) {
  const response = await fetch(address);
  if (!response.ok) throw new Error(`${address} could not be loaded (${response.status}).`);
  return new Uint8Array(await response.arrayBuffer());
}

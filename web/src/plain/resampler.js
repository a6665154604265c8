// The windowed-sinc filter of imunet/signals/resampling.py.
const [LOBES, CUTOFF_OF_NYQUIST, KAISER_BETA] = [5, 0.8, 5];

/** @typedef {import("./model.js").Row} Row */

export class Resampler {
  /** @type {Row[]} */
  #kept = [];
  #taken = 0;
  #given = 0;

  /** @param {number} fromHz @param {number} toHz */
  constructor(fromHz, toHz) {
    this.step = fromHz / toHz;
    this.reach = this.step === 1 ? 0 : LOBES * Math.max(1, this.step);
  }

  /** @param {Row[]} rows @param {boolean} isLast Whether to hold the last row and give all that is left. */
  push(rows, isLast = false) {
    const kept = this.#kept.concat(rows);
    /** @type {Row[]} */
    const ready = [];
    this.#taken += rows.length;
    for (; this.#given * this.step + (isLast ? 0 : this.reach) < this.#taken - 1e-9; this.#given++) {
      const [place, sum] = [this.#given * this.step, new Float64Array(kept[0].length)];
      let total = 0;
      for (let at = Math.ceil(place - this.reach - 1e-9); at <= place + this.reach + 1e-9; at++) {
        const row = kept[Math.min(Math.max(at - this.#taken + kept.length, 0), kept.length - 1)];
        const weight = this.reach ? tap((at - place) / this.reach) : 1;
        sum.forEach((_, channel) => (sum[channel] += weight * row[channel]));
        total += weight;
      }
      ready.push(Float32Array.from(sum, (value) => value / total));
    }
    this.#kept = kept.slice(-Math.ceil(2 * this.reach + this.step + 1));
    return ready;
  }
}

/** @param {number} offset From -1 to 1 over the filter's length. */
function tap(offset) {
  const angle = Math.PI * CUTOFF_OF_NYQUIST * LOBES * offset;
  const quarterSquare = (KAISER_BETA ** 2 * (1 - offset ** 2)) / 4;
  let bessel = 1;
  for (let order = 1, term = 1; order < 16; order++) bessel += term *= quarterSquare / order ** 2;
  return (angle ? Math.sin(angle) / angle : 1) * bessel;
}

// The signals, drawn by uPlot: one plot for each kind of sensor, and a strip of the whole recording.

import { clock, find } from "./dom.js";

const AXIS_WIDTH = 56;
const CAPTION_HEIGHT = 36;
const TIME_AXIS_HEIGHT = 28;
const OVERVIEW_HEIGHT = 40;
const OVERVIEW_POINTS = 2000;
const AXIS_COLOURS = { x: "#d1495b", y: "#2a9d6f", z: "#2f6fd6" };
const TITLES = { acc: "Acceleration (m/s²)", gyr: "Rotation (rad/s)" };
const RANGE_STEPS = { acc: 2, gyr: 0.5 };
const RANGE_POINTS = 1500;
const TICK_STEPS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600];
const QUIET = { cursor: { show: false }, legend: { show: false } };
const FAINT = { stroke: "#e6e9ef", width: 1 };
const AXIS = { stroke: "#626c7c", font: "11px system-ui", grid: FAINT, ticks: { show: false } };

/** The values in view, in whole steps so that panning seldom rescales. A few knocks may stick out. */
function valueRange([time_s, ...axes], { start_s, end_s }, step) {
  const [first, last] = [start_s, end_s].map((edge_s) => Math.min(time_s.length - 1, Math.round(edge_s / time_s[1])));
  const stride = Math.ceil((last + 1 - first) / RANGE_POINTS);
  const sample = [];
  for (let at = first; at <= last; at += stride) sample.push(...axes.map((axis) => axis[at]));
  const sorted = Float32Array.from(sample).sort();
  const [low, high] = [0.002, 0.998].map((share) => sorted[Math.floor(share * sorted.length)] / step);
  return { min: step * Math.floor(low - 0.25), max: step * Math.ceil(high + 0.25) };
}

function signalPlot(time_s, kind, axes, isFirst, isLast) {
  const options = {
    ...QUIET,
    width: 100,
    height: 100,
    padding: [isFirst ? CAPTION_HEIGHT : 8, 0, 0, 0],
    scales: { x: { time: false }, y: { auto: false, range: (_, min, max) => [min, max] } },
    series: [{}, ...Object.values(AXIS_COLOURS).map((stroke) => ({ stroke, width: 1, points: { show: false } }))],
    axes: [
      {
        ...AXIS,
        size: isLast ? TIME_AXIS_HEIGHT : 0,
        space: 70,
        // Upright lines are kept for the repetitions.
        grid: { show: false },
        incrs: TICK_STEPS_S,
        values: (_, ticks, _axis, _space, step_s) =>
          ticks.map((tick) => (isLast ? clock(tick, step_s < 1 ? 1 : 0) : "")),
      },
      { ...AXIS, label: TITLES[kind], labelFont: AXIS.font, labelSize: 18, size: AXIS_WIDTH - 18 },
    ],
  };
  return new uPlot(options, [time_s, ...axes], find("#timeline .plots"));
}

/** How much the acceleration swings in each slice of the recording, which is where sets stand out. */
function overviewPlot(time_s, axes) {
  const stride = Math.max(
    Math.ceil(time_s.length / OVERVIEW_POINTS),
    time_s.findIndex((each) => each >= 1),
  );
  const starts = Array.from({ length: Math.ceil(time_s.length / stride) }, (_, slice) => slice * stride);
  const swing = (part) => Math.max(...part) - Math.min(...part);
  const swingAt = (start) => Math.hypot(...axes.map((axis) => swing(axis.subarray(start, start + stride))));
  // The root keeps a gentle exercise visible beside jumps.
  const swings = starts.map((start) => Math.sqrt(swingAt(start)));
  const options = {
    ...QUIET,
    width: 100,
    height: OVERVIEW_HEIGHT,
    padding: [3, 0, 1, AXIS_WIDTH],
    scales: { x: { time: false, range: [0, time_s.at(-1)] } },
    series: [{}, { fill: "#9aa4b5", width: 0, points: { show: false } }],
    axes: [{ show: false }, { show: false }],
  };
  return new uPlot(options, [starts.map((start) => time_s[start]), swings], find("#overview .plots"));
}

export class Plots {
  #view = null;

  /** `values` holds each kind's x, y and z, one whole axis after another. */
  constructor(kinds, values, rate_hz) {
    const length = values.length / (3 * kinds.length);
    const time_s = new Float64Array(length).map((_, at) => at / rate_hz);
    const axesOf = (place) => [0, 1, 2].map((axis) => values.subarray((3 * place + axis) * length).subarray(0, length));
    this.kinds = kinds;
    this.overview = overviewPlot(time_s, axesOf(0));
    this.signals = kinds.map((kind, at) => signalPlot(time_s, kind, axesOf(at), at === 0, at === kinds.length - 1));
    this.resize();
  }

  resize() {
    const width = find("#timeline").clientWidth;
    const height = Math.round(Math.max(240, 0.44 * innerHeight) / this.signals.length);
    this.overview.setSize({ width, height: OVERVIEW_HEIGHT });
    for (const plot of this.signals) plot.setSize({ width, height });
  }

  show(view) {
    if (view === this.#view) return;
    this.#view = view;
    this.signals.forEach((plot, place) => {
      plot.setScale("x", { min: view.start_s, max: view.end_s });
      plot.setScale("y", valueRange(plot.data, view, RANGE_STEPS[this.kinds[place]]));
    });
  }

  destroy() {
    for (const plot of [this.overview, ...this.signals]) plot.destroy();
  }
}

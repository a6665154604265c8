/**
 * Read native CSV, as `imunet convert` writes it.
 * @param {string} text
 * @returns {{channels: string[], rateHz: number, samples: {timeS: number, values: number[]}[]}}
 */
export function parseCsv(text) {
  const [header, ...lines] = text
    .trim()
    .split(/[\r\n]+/)
    .map((line) => line.split(",").map((cell) => cell.trim()));
  const names = header.map((name) => name.toLowerCase());
  const channels = names.filter((name) => /_(acc|gyr|mag)_[xyz]$/.test(name));
  const [clock, ...columns] = ["time_s", ...channels].map((name) => names.indexOf(name));
  const samples = lines.map((cells) => ({
    timeS: Number(cells[clock] || NaN),
    values: columns.map((column) => Number(cells[column] || NaN)),
  }));
  const steps = samples
    .slice(1)
    .map((each, at) => each.timeS - samples[at].timeS)
    .filter((step) => step > 0);
  if (!channels.length || !steps.length) {
    throw new Error(
      "This file needs columns like time_s,wrist_acc_x,wrist_acc_y,wrist_acc_z. `imunet convert` writes them.",
    );
  }
  const median = steps.toSorted((a, b) => a - b)[steps.length >> 1];
  const usual = steps.filter((step) => step < 1.6 * median);
  return { channels, rateHz: Number((usual.length / usual.reduce((a, b) => a + b)).toFixed(4)), samples };
}

// Matching a device's channels to a model's.

/** The places on the body that have an accelerometer. @param {string[]} channels */
export const positionsOf = (channels) => channels.flatMap((name) => name.match(/^.+(?=_acc_x$)/) ?? []);

/**
 * The device's column for each of the model's channels, or -1 for an optional one that it lacks.
 * One unnamed sensor fits a one-sensor model, and the reverse.
 * @param {{channels: string[], optional_channels?: string[], optional_gyroscopes?: string[]}} model
 * @param {string[]} present
 */
export function findColumns({ channels: wanted, optional_channels: optional = [], optional_gyroscopes }, present) {
  const [want, have] = [wanted, present].map(positionsOf);
  const isLone = want.length === 1 && have.length === 1 && [...want, ...have].includes("sensor");
  const names = wanted.map((name) => (isLone ? name.replace(want[0], have[0]) : name));
  /** An optional IMU may be absent as a whole, if another is there. @param {string} name */
  const mayLack = (name) => {
    const position = name.replace(/_[a-z]+_[wxyz]$/, "");
    const isAbsent = !have.includes(position) && want.some((each) => have.includes(each));
    const isSpare = name.includes("_gyr_") && (optional_gyroscopes?.includes(position) ?? true);
    return optional.includes(name) && (isAbsent || isSpare);
  };
  const missing = names.filter((name, at) => !present.includes(name) && !mayLack(wanted[at]));
  if (missing.length)
    throw new Error(`The model needs ${missing.join(", ")}, but there is only ${present.join(", ")}.`);
  return names.map((name) => present.indexOf(name));
}

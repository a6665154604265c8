// Reading what was typed into a field. Text that could be taken in two ways is refused, with the remedy.

export class Refusal extends Error {}

export function name(text) {
  if (!text) throw new Refusal("A name cannot be empty.");
  return text;
}

export function count(text) {
  if (!/^\d*$/.test(text)) throw new Refusal(`“${text}” is not a count. Type a whole number, or leave it empty.`);
  return text ? Number(text) : null;
}

/** Seconds from 1:15.5 or 1:01:15, or from 75,5 where the recording is too short for that to be minutes. */
export function time(text, duration_s) {
  if (!/^\d+(:[0-5]\d){0,2}([.,]\d*)?$/.test(text)) {
    throw new Refusal(`“${text}” is not a time. Type minutes and seconds, such as 8:45 or 8:45.5.`);
  }
  const parts = text.replace(",", ".").split(":").map(Number);
  const time_s = parts.reduce((sum, part) => 60 * sum + part);
  if (parts.length === 1 && time_s > 0 && 60 * Math.floor(time_s) <= duration_s) {
    throw new Refusal(`“${text}” could be minutes or seconds. Type it with a colon, such as 8:45 or 0:08.45.`);
  }
  return time_s;
}

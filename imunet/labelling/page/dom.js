// Small helpers for building the page. Users' text only ever goes in as text.

export const find = (selector, within = document) => within.querySelector(selector);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** 75.5 as 1:15.5, with this many decimals. */
export function clock(time_s, decimals) {
  const rounded_s = Number(time_s.toFixed(decimals));
  const seconds = (rounded_s % 60).toFixed(decimals);
  return `${Math.floor(rounded_s / 60)}:${seconds.padStart(decimals ? decimals + 3 : 2, "0")}`;
}

const HUES = [215, 150, 20, 280, 340, 185, 45, 95, 250, 0];
const hues = new Map();

/** Give an element its label's colour, as `--shade`. Sets without an exercise's name are grey. */
export function shade(target, label) {
  const isNamed = label !== "other" && label !== "rest";
  if (isNamed && !hues.has(label)) hues.set(label, HUES[hues.size % HUES.length]);
  target.style.setProperty("--shade", isNamed ? `${hues.get(label)} 62% 38%` : "220 8% 45%");
  return target;
}

export { parseCsv } from "./csv.js";
export { Model } from "./model.js";
export { MOTION_CHANNELS, listenToMotion } from "./motion.js";
export { Stream } from "./stream.js";

// The browser's DeviceMotion events as imunet samples.
export const MOTION_CHANNELS = ["acc", "gyr"].flatMap((kind) => [..."xyz"].map((axis) => `sensor_${kind}_${axis}`));

// Every browser on iOS gives acceleration with Apple's sign. An iPad calls itself a Mac, but has a touch screen.
const isIos = () =>
  /iPhone|iPad|iPod/.test(navigator.userAgent) ||
  (/Macintosh/.test(navigator.userAgent) && navigator.maxTouchPoints > 1);

/**
 * Call this from a tap, or iOS will not ask for permission. Resolves to a function that stops listening.
 * @param {(timeS: number, values: number[]) => void} onSample Gets `MOTION_CHANNELS`, in SI units and Android's sign.
 */
export async function listenToMotion(onSample) {
  if (!("DeviceMotionEvent" in globalThis))
    throw new Error("Motion sensors need a phone, and a page served over HTTPS.");
  const gate = /** @type {{requestPermission?: () => Promise<string>}} */ (/** @type {unknown} */ (DeviceMotionEvent));
  if ((await gate.requestPermission?.()) === "denied") {
    throw new Error("Access to motion was refused. Allow it in the browser's settings for this site, and reload.");
  }
  const sign = isIos() ? -1 : 1;
  /** @param {DeviceMotionEvent} event */
  const listener = ({ timeStamp, accelerationIncludingGravity: acc, rotationRate: turn }) => {
    if (acc?.x == null || acc.y == null || acc.z == null) return;
    // Alpha, beta and gamma are about x, y and z. Older references say z, x and y.
    const gyr = [turn?.alpha, turn?.beta, turn?.gamma].map((degrees) => ((degrees ?? 0) * Math.PI) / 180);
    // `interval` is only nominal, and in seconds on iOS, so each event's own time is used.
    onSample(timeStamp / 1000, [sign * acc.x, sign * acc.y, sign * acc.z, ...gyr]);
  };
  addEventListener("devicemotion", listener);
  return () => removeEventListener("devicemotion", listener);
}

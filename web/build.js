// Gathers the demo, the module, ONNX Runtime and a model's live graph into dist/, for any static server.
// Usage: node build.js [MODEL.onnx [FOLDER]]
import { spawnSync } from "node:child_process";
import { cpSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const model = process.argv[2] ? resolve(process.argv[2]) : here("../exported_models/gym-wrist.onnx");
const out = (path) => resolve(process.argv[3] ?? here("dist"), path);

cpSync(here("demo"), out("."), { recursive: true });
cpSync(here("src"), out("imunet"), { recursive: true });
if (readFileSync(model).includes("imunet_live")) {
  cpSync(model, out("model.onnx"));
} else {
  const command = ["export", model, "--out", out("model.onnx"), "--live"];
  const { error, status } = spawnSync("imunet", command, { stdio: "inherit" });
  if (error) console.error("The command `imunet` makes the model's live graph. Install it, or activate its venv.");
  if (status !== 0) process.exit(2);
}
for (const name of ["ort.wasm.min.mjs", "ort-wasm-simd-threaded.mjs", "ort-wasm-simd-threaded.wasm"]) {
  cpSync(here(`node_modules/onnxruntime-web/dist/${name}`), out(`ort/${name}`));
}

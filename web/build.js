// Gathers the demo, the module, ONNX Runtime and a model into dist/, for any static server.
// Usage: node build.js [MODEL.onnx [FOLDER]]
import { cpSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const model = process.argv[2] ? resolve(process.argv[2]) : here("../exported_models/gym-wrist.onnx");
const out = (path) => resolve(process.argv[3] ?? here("dist"), path);

cpSync(here("demo"), out("."), { recursive: true });
cpSync(here("src"), out("imunet"), { recursive: true });
cpSync(model, out("model.onnx"));
for (const name of ["ort.wasm.min.mjs", "ort-wasm-simd-threaded.mjs", "ort-wasm-simd-threaded.wasm"]) {
  cpSync(here(`node_modules/onnxruntime-web/dist/${name}`), out(`ort/${name}`));
}

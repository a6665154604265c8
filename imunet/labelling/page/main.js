// Connects the buttons and keys to the commands, and opens the first recording that needs work.

import { commandsFor } from "./commands.js";
import { element, find } from "./dom.js";
import { Editor, complain } from "./editor.js";
import { get } from "./server.js";

const buttons = document.querySelectorAll("[data-command]");
const editor = new Editor(() => buttons.forEach((each) => (each.disabled = !commands[each.dataset.command].can())));
const commands = commandsFor(editor);
let valueBeforeTyping;

const run = async (command) => command.can() && command.run();

function keyName(event) {
  const key = event.key.length === 1 ? event.key.toUpperCase() : event.key;
  return event.ctrlKey || event.metaKey ? `Ctrl+${event.shiftKey ? "Shift+" : ""}${key}` : key;
}

function onKey(event) {
  const { target } = event;
  if (event.altKey || event.isComposing || find("#help").open) return;
  if (target.matches("input, select")) {
    if (event.key === "Escape") target.value = valueBeforeTyping;
    if (event.key === "Enter" || event.key === "Escape") target.blur();
    return;
  }
  const command = Object.values(commands).find(({ keys }) => keys.includes(keyName(event)));
  if (!command || (event.key === "Enter" && target.matches("button, summary"))) return;
  event.preventDefault();
  run(command).catch(complain);
}

addEventListener("keydown", onKey);
addEventListener("focusin", ({ target }) => (valueBeforeTyping = target.value));
// A clicked button would keep the focus, and take the next Enter for itself.
addEventListener("click", (event) => event.detail && event.target.closest("button, summary")?.blur());
// Leaving a field enters what was typed in it.
addEventListener("pagehide", () => document.activeElement.blur());
addEventListener("beforeunload", (event) => {
  const earlier = editor.refusal;
  document.activeElement.blur();
  if (editor.saver.isUnsaved || editor.refusal !== earlier) event.preventDefault();
});

for (const button of buttons) button.onclick = () => run(commands[button.dataset.command]).catch(complain);
find("#subject").onchange = ({ target }) => editor.typeSubject(target.value.trim());
find("#subject").onblur = () => editor.recording && editor.draw();
find("#position").onchange = ({ target }) => {
  target.blur();
  editor.showSensor(target.value).catch(complain);
};
for (const { keys, help } of Object.values(commands).filter((each) => each.help)) {
  find("#help dl").append(element("dt", {}, keys.join(" or ").replace("Arrow", "")), element("dd", {}, help));
}

async function start() {
  editor.list(await get("folder"));
  const { recordings } = editor.folder;
  const asked = recordings.find((each) => `#${encodeURIComponent(each.name)}` === location.hash);
  await editor.open((asked ?? recordings.find((each) => each.sets === null || each.drafts) ?? recordings[0]).name);
}

start().catch(complain);

import { CASES } from "../bench/cases.js";
import { compare, type Comparison } from "../bench/compare.js";
import { ROWS, tableOf } from "../bench/table.js";
import { messageOf } from "../src/errors.js";
import { describeAdapter, ownDevice } from "../src/gpu/device.js";
import { html } from "../src/view/dom.js";
import { clamp } from "../src/view/numbers.js";
import { copyFrom, find, onClick } from "./page.js";

/** A software adapter takes minutes over a case with more nodes. */
const QUICK_NODES = 64 ** 2;

/** Repainting the page takes the same GPU, so it must be over before timing goes on. */
const REPAINT_MS = 250;

const button = find<HTMLButtonElement>("#run");
const progress = find<HTMLProgressElement>("progress");
const report = find<HTMLTextAreaElement>("#report");
const status = find("#status");
const boxes = CASES.map(() => html("input", { type: "checkbox", checked: true }));
let running: AbortController | undefined;

function show(results: Comparison[], rounds: number): void {
  const rows = Object.entries(ROWS).map(([label, cell]) =>
    html(
      "tr",
      { class: label.startsWith(" ") ? "detail" : label.includes(")/(") && "ratio" },
      html("th", { scope: label ? "row" : "col" }, label.trim()),
      ...results.map((result) => (label ? html("td", {}, cell(result)) : html("th", { scope: "col" }, cell(result)))),
    ),
  );
  find("table").replaceChildren(...rows);
  const browser = navigator.userAgent;
  report.value = `${tableOf(results, browser, rounds)}\n${JSON.stringify({ browser, adapter: results[0].adapter, results })}\n`;
  find("#results").hidden = false;
}

async function run(signal: AbortSignal): Promise<string> {
  const cases = CASES.filter((_, i) => boxes[i].checked);
  const rounds = clamp(Math.round(find<HTMLInputElement>("#rounds").valueAsNumber) || 1, 1, 99);
  const results: Comparison[] = [];
  if (cases.length === 0) return "Choose at least one case.";
  for (const each of cases) {
    const onRound = async (done: number): Promise<void> => {
      signal.throwIfAborted();
      progress.value = (results.length + (done + 1) / (rounds + 1)) / cases.length;
      await new Promise((resolve) => setTimeout(resolve, REPAINT_MS));
    };
    await onRound(-1);
    status.textContent = `Timing ${each.name}. Keep this tab in front.`;
    results.push(await compare(each, rounds, onRound));
    show(results, rounds);
  }
  return `Finished, on ${results[0].adapter.name}.`;
}

find("#cases").append(...CASES.map(({ name }, i) => html("label", {}, boxes[i], name)));
onClick(find("#copy"), async () => (find("#copied").textContent = await copyFrom(report, "result")));
onClick(button, async () => {
  if (running) {
    status.textContent = "Stopping after this round…";
    return running.abort();
  }
  const { signal } = (running = new AbortController());
  [button.textContent, progress.hidden] = ["Stop", false];
  status.textContent = await run(signal).catch((error) => (signal.aborted ? "Stopped." : messageOf(error)));
  [button.textContent, progress.hidden, running] = ["Run", true, undefined];
});

try {
  const device = await ownDevice();
  const { name, software } = describeAdapter(device);
  device.destroy();
  CASES.forEach(({ cells, dimensions }, i) => (boxes[i].checked = !software || cells ** dimensions <= QUICK_NODES));
  status.textContent = `Your adapter: ${name}.${software ? " It runs on the CPU, so the large cases take minutes." : ""}`;
  button.disabled = false;
} catch (error) {
  status.textContent = messageOf(error);
}

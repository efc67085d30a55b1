// The playground: it passes the text from the editor to the element, and keeps it in the page's address.
import "../src/element/index.js";
import type { WaveRelaxElement } from "../src/element/index.js";
import { isInputCode, messageOf, suggest } from "../src/errors.js";
import type { Problem } from "../src/index.js";
import { decodeLink, encodeLink, type Shared } from "../src/io/share-link.js";
import { setAttributes } from "../src/view/dom.js";
import { Check } from "./check.js";
import { setUpDownloads } from "./downloads.js";
import { problemOf, type Draft } from "./draft.js";
import { Editor } from "./editor/editor.js";
import { withValue } from "./editor/edits.js";
import { EXAMPLES } from "./examples.js";
import type { Factors } from "./factors/factors.js";
import { setUpGallery } from "./gallery.js";
import type { Iterations } from "./iterations/iterations.js";
import { draftFrom, setUpOpening } from "./opening.js";
import { find, onClick, setUpTabs } from "./page.js";
import { attributesOf, setUpSharing, SHARED_ATTRIBUTES } from "./sharing.js";

const FIRST_EXAMPLE = "heat";
/** A pause this long in typing or sliding makes the page act. */
const PAUSE_MS = 300;

const element = find<WaveRelaxElement>("wave-relax");
const banner = find("#banner");
let draft: Draft = { text: "", files: new Map() };
/** The last problem that could be read, and whether the element shows one that came from this draft. */
let problem: Problem | undefined;
let isUpToDate = false;
let timer: ReturnType<typeof setTimeout> | undefined;
let iterations: Iterations | undefined;
let factors: Factors | undefined;
/** The address that the draft came from or was saved to. */
let address: string | undefined;

const shared = (): Shared => ({ ...draft, attributes: attributesOf(element) });
const check = new Check(find("#check"), () => problemOf(draft));
const editor = new Editor((text) => {
  [draft, isUpToDate] = [{ ...draft, text }, false];
  soon();
});

function announce(message: string): void {
  banner.hidden = !message;
  find("p", banner).textContent = message;
}

function soon(): void {
  clearTimeout(timer);
  timer = setTimeout(() => void Promise.all([apply(), remember()]), PAUSE_MS);
}

/** Solves the draft. While it has an error, the last good problem stays on show. */
async function apply(): Promise<void> {
  const applied = draft;
  const outcome = await problemOf(applied).then(
    (read) => ({ read }),
    (error: unknown) => ({ error }),
  );
  if (applied !== draft) return;
  if ("error" in outcome) {
    editor.mark(outcome.error);
    check.reset();
    isUpToDate = false;
    return check.say("bad", "The problem has an error", problem ? ". The picture shows the last one without." : "");
  }
  const previous = problem;
  problem = outcome.read;
  document.title = `${problem.title ?? "Untitled problem"} · waverelax`;
  showStudies();
  if (isUpToDate) return;
  const { time, paused } = element;
  editor.mark();
  check.reset();
  [element.problem, isUpToDate] = [problem, true];
  if (previous) element.removeAttribute("time");
  if (previous && paused && Number.isFinite(time)) element.time = time;
}

/** With the draft in the address, reloading or going back loses nothing. */
async function remember(): Promise<void> {
  const saved = draft;
  const link = await encodeLink(shared()).catch(() => "");
  if (saved !== draft) return;
  history.replaceState(null, "", link ? `#${link}` : location.pathname);
  address = location.hash;
}

function open({ text, files, attributes }: Shared): Promise<void> {
  clearTimeout(timer);
  [draft, problem, isUpToDate] = [{ text, files }, undefined, false];
  element.problem = undefined;
  const wantsCalm = matchMedia("(prefers-reduced-motion: reduce)").matches;
  const given: Record<string, string> = wantsCalm ? { paused: "", ...attributes } : attributes;
  setAttributes(element, Object.fromEntries(SHARED_ATTRIBUTES.map((name) => [name, given[name]])));
  editor.mark();
  editor.show(text);
  showStudies();
  return apply();
}

function exampleNamed(name: string): Shared {
  const example = EXAMPLES.find((each) => encodeURIComponent(each.name) === name);
  if (example) return { text: example.text, files: new Map(), attributes: {} };
  const names = EXAMPLES.map((each) => each.name);
  throw new Error(`There is no example "${name.slice(0, 60)}". ${suggest(name.slice(0, 60), names)}`);
}

async function openAddress(): Promise<void> {
  const { hash } = location;
  if (hash === address) return;
  address = hash;
  clearTimeout(timer);
  announce("");
  try {
    const name = hash ? /^#example=(.*)/.exec(hash)?.[1] : FIRST_EXAMPLE;
    const found = name === undefined ? await decodeLink(hash.slice(1)) : exampleNamed(name);
    if (address === hash) await open(found);
  } catch (error) {
    announce(messageOf(error));
    if (!draft.text) await open(exampleNamed(FIRST_EXAMPLE));
  }
}

async function openFiles(files: File[]): Promise<void> {
  try {
    const opened = await draftFrom(files, draft);
    announce("");
    history.pushState(null, "");
    await open({ ...opened, attributes: {} });
    await remember();
  } catch (error) {
    announce(messageOf(error));
  }
}

function showStudies(): void {
  iterations?.show(find("#iterations").hidden ? undefined : problem);
  factors?.show(find("#factors").hidden ? undefined : problem);
}

element.addEventListener(
  "window",
  ({ detail }) => isUpToDate && check.show(detail.report, element.hasAttribute("endless")),
);
element.addEventListener("done", ({ detail }) => isUpToDate && check.show(detail, false));
element.addEventListener("error", ({ detail }) => {
  if (detail.code === "invalid-argument") return;
  if (isInputCode(detail.code)) editor.mark(detail);
  check.say("bad", "Not solved", "");
});
element.addEventListener("parameter", ({ detail: { name, value } }) => {
  // A text with an error is not the one that the slider belongs to.
  if (!isUpToDate) return;
  draft = { ...draft, text: withValue(draft.text, ["define", name], value) };
  editor.mark();
  editor.show(draft.text);
  check.reset();
  soon();
});

setUpTabs(find(".results .tabs"), async (panel) => {
  // The plotting library loads only now.
  if (panel === "iterations") {
    const { Iterations } = await import("./iterations/iterations.js");
    iterations ??= new Iterations(find("#iterations"));
  } else if (panel === "factors") {
    const { Factors } = await import("./factors/factors.js");
    factors ??= new Factors(find("#factors"));
  }
  showStudies();
});
setUpGallery();
setUpOpening(openFiles);
setUpSharing(shared);
setUpDownloads(() => ({ draft, field: element.getAttribute("field") ?? undefined }));
onClick(find("button", banner), () => announce(""));
addEventListener("hashchange", openAddress);
void openAddress();

import { messageOf, WaveRelaxError } from "../errors.js";
import type { Problem } from "../problem/problem.js";
import { parseText } from "./parsing.js";

/** A problem, its text, or the address of its file. */
export type ProblemSource = { readonly given: Problem | string } | { readonly src: string };

async function download(name: string, base: string, signal: AbortSignal): Promise<{ bytes: Uint8Array; url: string }> {
  try {
    const response = await fetch(new URL(name, base), { signal });
    if (!response.ok) throw new Error(`The server answered ${response.status}.`);
    // Many servers answer a wrong address with their home page.
    if (response.headers.get("content-type")?.startsWith("text/html")) throw new Error("The server sent a web page.");
    return { bytes: new Uint8Array(await response.arrayBuffer()), url: response.url || base };
  } catch (error) {
    const advice =
      location.protocol === "file:"
        ? "A page opened from disk cannot fetch files: serve it over http, or put the problem inside the element."
        : "Check the address. A file on another site needs a CORS header.";
    throw new WaveRelaxError("file", `Cannot load ${name}. ${messageOf(error).replace(/\.?$/, ".")} ${advice}`);
  }
}

/** Files under `data` are relative to the problem's file, or else to the page. */
export async function loadProblem(source: ProblemSource, signal: AbortSignal): Promise<Problem> {
  let problem: Problem;
  let base = document.baseURI;
  if ("src" in source) {
    const { bytes, url } = await download(source.src, base, signal);
    [problem, base] = [await parseText(bytes, source.src.slice(0, 80)), url];
  } else {
    problem = typeof source.given === "string" ? await parseText(source.given) : source.given;
  }
  if (!Object.values(problem?.data ?? {}).some((entry) => typeof entry === "string")) return problem;
  const { loadData } = await import("../io/data.js");
  return loadData(problem, async (name) => (await download(name, base, signal)).bytes);
}

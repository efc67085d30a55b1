// Share links, and the edits of a problem's text that the playground's form makes.
import { randomBytes } from "node:crypto";
import { deflateSync } from "node:zlib";
import { expect, test } from "vitest";
import { withKey, withValue } from "../demo/editor/edits.ts";
import { parseProblem } from "../src/io/problem-text.ts";
import { decodeLink, encodeLink } from "../src/io/share-link.ts";

/** People keep links like this one. Never change it: every later version must open it. */
const VERSION_1 =
  "v1=eJxF0LFOwzAQBuBXOf0TIEOpxBSJiW6oAzPuYJIrsuLaaXyugiIvTLwKz8Gb8CTISVM26_fn_3QeITwIKozaE61W9Myd0D70xCfuS6YhVhxrVKSx-fmu-2BjNL5m-v361FAz4mMyYoOPBb5qNHKVrumRbtubpLE7q8aIKWAkjXaubO_qeNKgvJBwMNYvaJjq7hWtdxdRs3PTmIdzYL0Va9zyJpXD-sLFHni5ip3x_42qJMLdXEZZ-wwFI9LbtyQcUY3oXCjfMwgUOpMiN6iArLC3bhbTAqiwfQkfT-_I-Q97Z2iJ";

const linkOf = (text) => `v1=${deflateSync(text).toString("base64url")}`;

test("a link of version 1 opens, also with a full stop after it", async () => {
  const shared = await decodeLink(VERSION_1);
  expect(shared.text).toContain("// Kept for ever");
  expect(parseProblem(shared.text)).toMatchObject({ title: "Décroissance ∂", equations: ["dt(u) = -k*u"], cells: 4 });
  expect(shared.attributes).toEqual({ plot: "xt", paused: "" });
  expect(new TextDecoder().decode(shared.files.get("k.csv"))).toBe("1\n2\n");
  expect(await decodeLink(`${VERSION_1}.`)).toEqual(shared);
  expect(await decodeLink(await encodeLink(shared))).toEqual(shared);
});

test("a link that is cut or changed anywhere is refused", async () => {
  // The last character may hold bits that belong to no byte.
  for (let at = 0; at < VERSION_1.length - 1; at += 3) {
    const changed = VERSION_1.slice(0, at) + (VERSION_1[at] === "A" ? "B" : "A") + VERSION_1.slice(at + 1);
    for (const link of [VERSION_1.slice(0, at), changed]) await expect(decodeLink(link)).rejects.toThrow("damaged");
  }
});

test.each([
  ["of a later version", "v2=abc", "unsupported"],
  ["without a problem", linkOf("null"), "file"],
  ["with an attribute that is not text", linkOf('{ "text": "", "attributes": { "plot": {} } }'), "file"],
  ["that is too long", `v1=${"A".repeat(200_000)}`, "too-large"],
  ["that inflates to 50 MB", linkOf(Buffer.alloc(5e7, " ")), "too-large"],
])("a link %s is refused", (_, link, code) => expect(decodeLink(link)).rejects.toMatchObject({ code }));

test.each([
  ["repeats", " ".repeat(2e6)],
  ["does not compress", randomBytes(100_000).toString("base64")],
])("no link is made that could not be opened: a long text that %s", (_, text) =>
  expect(encodeLink({ text, attributes: {}, files: new Map() })).rejects.toMatchObject({ code: "too-large" }),
);

test("edits keep a text's comments and layout", () => {
  const text = '{\n  // why\n  "define": { "k": 1, "f": "x" },\n  "cells": 8,\n}';
  expect(withValue(text, ["define", "k"], 0.5)).toBe(text.replace("1", "0.5"));
  expect(withValue(text, ["define", "c"], 'a"b')).toBe(text.replace('"x"', '"x", "c": "a\\"b"'));
  expect(withValue(text, ["time", "span"], [0, 1])).toBe(text.replace("8,", '8,\n  "time": { "span": [0, 1] },'));
  expect(withValue(text, ["define", "f"], undefined)).toBe(text.replace(', "f": "x"', ""));
  expect(withKey(text, ["define", "k"], "nu")).toBe(text.replace('"k"', '"nu"'));
});

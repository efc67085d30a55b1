// Changes to a problem's text that leave its comments and layout alone.
import { applyEdits, findNodeAtLocation, modify, parseTree, type JSONPath, type Node } from "jsonc-parser";

export type Path = JSONPath;

function nodeAt(text: string, path: Path): Node | undefined {
  const tree = parseTree(text, [], { allowTrailingComma: true });
  return tree && findNodeAtLocation(tree, path);
}

/** JSON on one line, spaced as the examples are. */
export function inline(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  return `{ ${Object.entries(value)
    .map(([key, entry]) => `${JSON.stringify(key)}: ${inline(entry)}`)
    .join(", ")} }`;
}

const splice = (text: string, offset: number, length: number, content: string): string =>
  applyEdits(text, [{ offset, length, content }]);

/** `undefined` removes a key. To lengthen or shorten a list, set the whole list. */
export function withValue(text: string, path: Path, value: unknown): string {
  const node = nodeAt(text, path);
  if (value === undefined) return node ? applyEdits(text, modify(text, path, undefined, {})) : text;
  if (node) return splice(text, node.offset, node.length, inline(value));
  const [parentPath, key] = [path.slice(0, -1), path[path.length - 1]];
  const parent = nodeAt(text, parentPath);
  const last = parent?.type === "object" ? parent.children?.at(-1) : undefined;
  if (!last)
    return path.length > 1 || parent ? withValue(text, parentPath, { [key]: value }) : inline({ [key]: value });
  const gap = /\n[ \t]*$/.exec(text.slice(Math.max(0, last.offset - 80), last.offset))?.[0] ?? " ";
  return splice(text, last.offset + last.length, 0, `,${gap}${JSON.stringify(key)}: ${inline(value)}`);
}

export function withKey(text: string, path: Path, key: string): string {
  const name = nodeAt(text, path)?.parent?.children?.[0];
  return name ? splice(text, name.offset, name.length, JSON.stringify(key)) : text;
}

// A build step that drops text which no running program needs: the indentation and comments of WGSL templates, and
// the JSON Schema with its descriptions, which is written from the source.
import ts from "typescript";

function editsOf(source, isSchema) {
  const edits = [];
  const visit = (node) => {
    const text = () => source.text.slice(node.getStart(source), node.end);
    if (!isSchema && ts.isTemplateLiteralToken(node)) {
      edits.push([
        node,
        text()
          .replace(/\n *\/\/.*(?=\n)/g, "")
          .replace(/\n\s+/g, "\n"),
      ]);
    } else if (isSchema && ts.isCallExpression(node) && /^(optional|required)$/.test(node.expression.getText(source))) {
      edits.push([node.arguments[0], '""']);
      return visit(node.arguments[1]);
    } else if (isSchema && node.initializer && node.name?.getText(source) === "json") {
      return void edits.push([node.initializer, "{}"]);
    }
    ts.forEachChild(node, visit);
  };
  visit(source);
  return edits;
}

export const trimText = {
  name: "trim-text",
  enforce: "pre",
  transform(code, path) {
    const isSchema = /\/problem\/(rules|schema[\w-]*)\.ts$/.test(path);
    if (!isSchema && !/\/(shaders\/[\w/-]+|wgsl-functions)\.ts$/.test(path)) return undefined;
    const source = ts.createSourceFile(path, code, ts.ScriptTarget.Latest);
    return editsOf(source, isSchema).reduceRight(
      (text, [node, replacement]) => text.slice(0, node.getStart(source)) + replacement + text.slice(node.end),
      code,
    );
  },
};

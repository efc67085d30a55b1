import { wgsl as preprocess } from "wgsl-preprocessor/wgsl-preprocessor.js";

/** A kernel's source. Its `var<uniform>` and `var<storage>` declarations get their binding numbers when it is compiled. */
export interface Shader {
  readonly label: string;
  readonly code: string;
  readonly nodesPerWorkgroup: number;
}

/**
 * WGSL with `#if ${condition}`, `#elif`, `#else` and `#endif`. A list becomes lines.
 * A number is pasted as an integer; floats go through `floatLiteral`.
 */
export function wgsl(
  strings: TemplateStringsArray,
  ...values: (string | number | boolean | readonly string[])[]
): string {
  return preprocess(strings, ...values.map((value) => (Array.isArray(value) ? value.join("\n") : value)));
}

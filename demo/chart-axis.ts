import type uPlot from "uplot";

/** What the axes of all charts share, in an element's own font and colour. */
export function axisIn({ color, fontFamily }: CSSStyleDeclaration): uPlot.Axis {
  const font = `12px ${fontFamily}`;
  const grid = { stroke: "#8883", width: 1 };
  return { stroke: color, font, labelFont: font, labelSize: 18, grid, ticks: { show: false } };
}

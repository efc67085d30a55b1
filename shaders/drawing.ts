// The ways to draw frames. All find their values through a table, which hides slicing, uneven axes and the ring.

/** In a heat map's table, this marks a column or row of pixels that has no values yet. */
export const NO_VALUES = 0xffffffff;

const COMMON = /* wgsl */ `
  struct Layer {
    colour: vec4f, size: vec2f, least: f32, scale: f32, base: u32, halfWidth: f32,
    // For arrows: the second component, the pixels between arrows, and the relative pixels to a unit of each axis.
    upBase: u32, spacing: f32, stretch: vec2f,
  }
  @group(0) @binding(0) var<uniform> layer: Layer;
  @group(0) @binding(1) var<storage, read> frames: array<u32>;

  // Nodes outside a region hold NaN, which only its bits tell reliably.
  fn areFinite(bits: vec4u) -> vec4<bool> { return (bits & vec4u(0x7fffffffu)) < vec4u(0x7f800000u); }
  fn cornerOf(index: u32) -> vec2f { return vec2f(f32(index & 1u), f32(index >> 1u)); }
  fn gapTo(point: vec2f, line: vec2f) -> f32 {
    return length(point - line * saturate(dot(point, line) / max(dot(line, line), 1e-6)));
  }`;

/**
 * The table has an entry per column of pixels and then per row: two nodes' offsets, and the weight of the second.
 * On a skewed grid the columns are those of the lowest row, and a row also says how many pixels to the right it lies.
 */
const MAP = /* wgsl */ `${COMMON}
  @group(0) @binding(2) var<storage, read> table: array<vec4u>;

  struct Reading { isInside: bool, aboveLeast: f32 }

  fn readAt(pixel: vec2f, base: u32) -> Reading {
    let row = table[u32(layer.size.x + layer.size.y) - 1u - u32(pixel.y)];
    let across = pixel.x - bitcast<f32>(row.w);
    if (across < 0.0 || across >= layer.size.x) { return Reading(); }
    let column = table[u32(across)];
    if (column.x == ${NO_VALUES}u || row.x == ${NO_VALUES}u) { return Reading(); }
    let at = base + column.xyxy + row.xxyy;
    let bits = vec4u(frames[at.x], frames[at.y], frames[at.z], frames[at.w]);
    let w = bitcast<vec2f>(vec2u(column.z, row.z));
    let isInside = areFinite(bits);
    let weights = select(vec4f(0.0), vec2f(1.0 - w.x, w.x).xyxy * vec2f(1.0 - w.y, w.y).xxyy, isInside);
    // A region ends halfway between its nodes and the others, which rounds its staircase off.
    let inside = dot(weights, vec4f(1.0));
    if (inside < 0.5) { return Reading(); }
    return Reading(true, dot(weights, bitcast<vec4f>(select(vec4u(0u), bits, isInside)) - layer.least) / inside);
  }`;

export const HEAT_MAP_SHADER = /* wgsl */ `${MAP}
  @group(0) @binding(3) var<storage, read> colours: array<u32, 256>;

  @vertex fn corner(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4f(2.0 * cornerOf(index) - 1.0, 0.0, 1.0);
  }

  @fragment fn colour(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    let reading = readAt(pixel.xy, layer.base);
    if (!reading.isInside) { return vec4f(0.0); }
    return unpack4x8unorm(colours[u32(clamp(256.0 * layer.scale * reading.aboveLeast, 0.0, 255.0))]);
  }`;

/** An instance is a cell of an even lattice. Lengths grow as the root of the speed, so that slow eddies show beside a jet. */
export const ARROW_SHADER = /* wgsl */ `${MAP}
  struct Corner { @builtin(position) position: vec4f, @location(0) @interpolate(flat, either) arrow: vec4f }

  @vertex fn corner(@builtin(vertex_index) index: u32, @builtin(instance_index) cell: u32) -> Corner {
    let counts = max(floor(layer.size / layer.spacing), vec2f(1.0));
    let centre = (vec2f(vec2u(cell % u32(counts.x), cell / u32(counts.x))) + 0.5) * layer.size / counts;
    let across = readAt(centre, layer.base);
    let velocity = layer.scale * vec2f(across.aboveLeast, -readAt(centre, layer.upBase).aboveLeast);
    let speed = length(velocity);
    if (!across.isInside || speed < 1e-3) { return Corner(vec4f(2.0, 2.0, 0.0, 1.0), vec4f(0.0)); }
    let half = normalize(velocity * layer.stretch) * 0.6 * layer.spacing * sqrt(min(speed, 1.0));
    let pixel = centre + (2.0 * cornerOf(index) - 1.0) * (length(half) + 4.0 * layer.halfWidth + 1.0);
    return Corner(vec4f((2.0 * pixel / layer.size - 1.0) * vec2f(1.0, -1.0), 0.0, 1.0), vec4f(centre + half, 2.0 * half));
  }

  @fragment fn colour(corner: Corner) -> @location(0) vec4f {
    let shaft = corner.arrow.zw;
    let size = length(shaft);
    let offset = corner.position.xy - corner.arrow.xy;
    // From the tip, with the arrow along x, folded about it.
    let here = vec2f(dot(offset, shaft), abs(offset.x * shaft.y - offset.y * shaft.x)) / size;
    let barb = vec2f(-0.87, 0.5) * min(0.45 * size, 0.22 * layer.spacing);
    let gap = min(gapTo(here, vec2f(-size, 0.0)), gapTo(here, barb));
    // White with a dark rim shows on every colour.
    let core = saturate(layer.halfWidth + 0.5 - gap);
    return vec4f(vec3f(core), max(core, 0.45 * saturate(2.2 * layer.halfWidth + 0.5 - gap)));
  }`;

/** The table has an entry per point: its offset, and its distance from the left in pixels. An instance is a segment. */
export const CURVE_SHADER = /* wgsl */ `${COMMON}
  @group(0) @binding(2) var<storage, read> table: array<vec2u>;

  struct Corner { @builtin(position) position: vec4f, @location(0) @interpolate(flat, either) ends: vec4f }

  @vertex fn corner(@builtin(vertex_index) index: u32, @builtin(instance_index) segment: u32) -> Corner {
    let points = vec4u(table[segment], table[segment + 1u]);
    let bits = vec2u(frames[layer.base + points.x], frames[layer.base + points.z]);
    if (!all(areFinite(bits.xyxy))) { return Corner(vec4f(2.0, 2.0, 0.0, 1.0), vec4f(0.0)); }
    let down = layer.size.y * (1.0 - clamp((bitcast<vec2f>(bits) - layer.least) * layer.scale, vec2f(-99.0), vec2f(99.0)));
    let a = vec2f(bitcast<f32>(points.y), down.x);
    let b = vec2f(bitcast<f32>(points.w), down.y);
    let along = normalize(b - a + vec2f(1e-3, 0.0)) * (layer.halfWidth + 1.0);
    let side = 2.0 * cornerOf(index) - 1.0;
    let pixel = select(a, b, side.x > 0.0) + side.x * along + side.y * vec2f(-along.y, along.x);
    return Corner(vec4f((2.0 * pixel / layer.size - 1.0) * vec2f(1.0, -1.0), 0.0, 1.0), vec4f(a, b));
  }

  @fragment fn colour(corner: Corner) -> @location(0) vec4f {
    let gap = gapTo(corner.position.xy - corner.ends.xy, corner.ends.zw - corner.ends.xy);
    return layer.colour * saturate(layer.halfWidth + 0.5 - gap);
  }`;

// The two ways to draw frames. Both find their values through a table, which hides slicing, uneven axes and the ring.

/** In a heat map's table, this marks a column or row of pixels that has no values yet. */
export const NO_VALUES = 0xffffffff;

const COMMON = /* wgsl */ `
  struct Layer { colour: vec4f, size: vec2f, least: f32, scale: f32, base: u32, halfWidth: f32 }
  @group(0) @binding(0) var<uniform> layer: Layer;
  @group(0) @binding(1) var<storage, read> frames: array<u32>;

  // Nodes outside a region hold NaN, which only its bits tell reliably.
  fn areFinite(bits: vec4u) -> vec4<bool> { return (bits & vec4u(0x7fffffffu)) < vec4u(0x7f800000u); }
  fn cornerOf(index: u32) -> vec2f { return vec2f(f32(index & 1u), f32(index >> 1u)); }`;

/**
 * The table has an entry per column of pixels and then per row: two nodes' offsets, and the weight of the second.
 * On a skewed grid the columns are those of the lowest row, and a row also says how many pixels to the right it lies.
 */
export const HEAT_MAP_SHADER = /* wgsl */ `${COMMON}
  @group(0) @binding(2) var<storage, read> table: array<vec4u>;
  @group(0) @binding(3) var<storage, read> colours: array<u32, 256>;

  @vertex fn corner(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4f(2.0 * cornerOf(index) - 1.0, 0.0, 1.0);
  }

  @fragment fn colour(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    let row = table[u32(layer.size.x + layer.size.y) - 1u - u32(pixel.y)];
    let across = pixel.x - bitcast<f32>(row.w);
    if (across < 0.0 || across >= layer.size.x) { return vec4f(0.0); }
    let column = table[u32(across)];
    if (column.x == ${NO_VALUES}u || row.x == ${NO_VALUES}u) { return vec4f(0.0); }
    let at = layer.base + column.xyxy + row.xxyy;
    let bits = vec4u(frames[at.x], frames[at.y], frames[at.z], frames[at.w]);
    let w = bitcast<vec2f>(vec2u(column.z, row.z));
    let isInside = areFinite(bits);
    let weights = select(vec4f(0.0), vec2f(1.0 - w.x, w.x).xyxy * vec2f(1.0 - w.y, w.y).xxyy, isInside);
    // A region ends halfway between its nodes and the others, which rounds its staircase off.
    let inside = dot(weights, vec4f(1.0));
    if (inside < 0.5) { return vec4f(0.0); }
    let values = bitcast<vec4f>(select(vec4u(0u), bits, isInside)) - layer.least;
    return unpack4x8unorm(colours[u32(clamp(256.0 * layer.scale * dot(weights, values) / inside, 0.0, 255.0))]);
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
    let offset = corner.position.xy - corner.ends.xy;
    let line = corner.ends.zw - corner.ends.xy;
    let gap = length(offset - line * saturate(dot(offset, line) / max(dot(line, line), 1e-6)));
    return layer.colour * saturate(layer.halfWidth + 0.5 - gap);
  }`;

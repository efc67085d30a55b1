const TRACK = `height: 4px; border-radius: 2px;
  background: linear-gradient(var(--accent) 0 0) 0 / calc(7px + var(--filled, 0) * (100% - 14px)) no-repeat, var(--track)`;
const THUMB = "width: 14px; height: 14px; border: 0; border-radius: 50%; background: var(--accent)";

/** Colours are mixed from the page's text colour, so the element suits light and dark pages without being told. */
export const STYLE = `
:host { display: block; width: 40rem; max-width: 100%; font-size: 14px }
:host([hidden]), [hidden], .status:empty, .alert:empty, .sliders:empty { display: none !important }
* { box-sizing: border-box }
.frame {
  --accent: var(--wave-relax-accent, #2f74dd);
  --line: color-mix(in srgb, currentColor 20%, transparent);
  --wash: color-mix(in srgb, currentColor 7%, transparent);
  --track: var(--line);
  container-type: inline-size; display: flex; flex-direction: column; gap: 4px; height: 100%;
  line-height: 1.35; text-align: start;
}
.stage {
  position: relative; flex: 1 1 auto; display: flex; flex-direction: column; justify-content: center;
  width: 100%; min-height: 0; aspect-ratio: 4 / 3;
}
.picture:not(:empty) { position: relative; flex: 1 0 40% }
.curves:not(:empty) { position: relative; flex: 1 0 30% }
.picture > *, .curves > * { position: absolute; inset: 0 }
.stale, .stale + .curves { opacity: 0.45; pointer-events: none; transition: opacity 0.2s 0.2s }
.stage:has(.picture:empty) { border-radius: 10px; background: var(--wash) }
.picture:empty ~ .alert { align-self: center; max-width: min(32em, 100% - 24px); margin: 12px }
.status {
  position: absolute; top: 50%; left: 50%; translate: -50% -50%; display: flex; gap: 8px; align-items: center;
  padding: 6px 14px; border-radius: 99px; background: #16181dd0; color: #fff; white-space: nowrap; pointer-events: none;
  animation: appear 0.2s 0.35s backwards;
}
.status::before {
  content: ""; width: 12px; height: 12px; border: 2px solid #fff5; border-top-color: #fff; border-radius: 50%;
}
@media (prefers-reduced-motion: no-preference) { .status::before { animation: spin 0.9s steps(8) infinite } }
@keyframes spin { to { rotate: 1turn } }
@keyframes appear { from { opacity: 0 } }
.alert {
  min-height: 0; margin: 4px 0; padding: 10px 14px; overflow: auto; overflow-wrap: anywhere;
  border: 1px solid #d9484866; border-radius: 8px; background: color-mix(in srgb, #d94848 8%, Canvas); color: CanvasText;
}
.alert p, .alert pre { margin: 6px 0 0 }
.alert pre { overflow: auto; font-size: 12px }
.alert button { margin-top: 10px; padding: 0 12px; cursor: pointer }

.header, .transport, .tools, .panel, label, .slider { display: flex; align-items: center; gap: 8px }
.header { flex-wrap: wrap; row-gap: 4px }
.title { flex: 1 1 auto; min-width: 0; font-weight: 600; overflow: hidden; text-overflow: ellipsis; white-space: nowrap }
.footer { display: grid; gap: 8px; grid-template-columns: minmax(0, 1fr) }
button, select, input { margin: 0; font: inherit; color: inherit }
button, select, input:not([type=range]) {
  height: 30px; padding: 0 8px; border: 1px solid var(--line); border-radius: 7px; background: none;
}
select { max-width: 11em; padding: 0 4px }
option { background: Canvas; color: CanvasText }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 1px }
[aria-invalid] { outline: 2px solid #d94848 }
.icon {
  flex: none; display: flex; align-items: center; justify-content: center; gap: 5px; min-width: 34px; height: 34px;
  padding: 0 6px; border: 0; cursor: pointer;
}
.icon span { padding-right: 3px }
@media (hover: hover) { .icon:hover { background: var(--wash) } }
.icon[aria-pressed=true], .icon[aria-expanded=true] { background: color-mix(in srgb, var(--accent) 22%, transparent) }
.icon.main { border-radius: 50%; background: var(--accent); color: #fff }
.icon svg { width: 21px; fill: none; stroke: currentColor; stroke-width: 1.7; stroke-linecap: round; stroke-linejoin: round }
.main svg { fill: currentColor }
.tools { gap: 2px }
.time { flex: none; min-width: 8ch; white-space: nowrap; font-variant-numeric: tabular-nums }
.timeline { position: relative; flex: 1; display: flex; align-items: center; min-width: 0; --track: transparent }
progress { appearance: none; position: absolute; width: 100%; height: 4px; border: 0; border-radius: 2px; overflow: hidden; background: var(--wash) }
progress { color: inherit }
::-webkit-progress-bar { background: none }
::-webkit-progress-value { background: var(--line) }
::-moz-progress-bar { background: var(--line) }
[type=range] { appearance: none; position: relative; flex: 1; width: 100%; min-width: 0; height: 30px; background: none; cursor: pointer }
::-webkit-slider-runnable-track { ${TRACK} }
::-moz-range-track { ${TRACK} }
::-webkit-slider-thumb { appearance: none; margin-top: -5px; ${THUMB} }
::-moz-range-thumb { ${THUMB} }
@media (forced-colors: active) {
  [type=range], ::-webkit-slider-thumb { appearance: auto }
  .icon[aria-pressed=true] { border: 2px solid }
}
.panel { flex-wrap: wrap; gap: 6px 14px; padding: 6px 12px; border-radius: 8px; background: var(--wash); white-space: nowrap }
.panel input { flex: none; width: 5em }
.hint { opacity: 0.75; white-space: normal }
@media (hover: none) { .hint { display: none } }
.sliders {
  display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 16em), 1fr)); gap: 4px 20px;
  max-height: 140px; overflow: auto; margin: -3px; padding: 3px;
}
.slider { max-width: 28em }
.slider var { flex: none; min-width: 34px; max-width: 7em; overflow: hidden; text-overflow: ellipsis; white-space: nowrap;
  font: italic 1.15em Cambria, "Times New Roman", serif; text-align: center; padding-right: 2px }
.slider [type=text] { width: 5.6em; height: 28px; text-overflow: ellipsis; font-variant-numeric: tabular-nums }
@container (max-width: 600px) { .icon span { display: none } }
@container (max-width: 440px) {
  .stage { aspect-ratio: 1.08 }
  .transport { flex-wrap: wrap; row-gap: 0 }
  .timeline { order: -1; flex-basis: 100% }
  .time { flex: 1 }
  .sliders { max-height: none }
  .icon { min-width: 40px; height: 40px }
}`;

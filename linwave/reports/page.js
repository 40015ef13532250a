// Lays out the JSON that page.py wrote, with diagnostics.js.
// Names and transcripts enter the page as text nodes, never as markup.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const chosen = { set: 0, noise: 0, baseline: 0, condition: 0, system: 0, utterance: 0, clip: 0 };
const hidden = new Set();

// ---- Building blocks ----

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter((child) => child !== null));
  return node;
}
const tag = (name, attributes = {}, ...children) => filled(document.createElement(name), attributes, children);
const shape = (name, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);
const show = (selector, ...children) => document.querySelector(selector).replaceChildren(filled(tag("div"), {}, children));

const pick = (key, items) => items[chosen[key]] ?? items[0];
const currentSet = () => pick("set", data.sets);
const currentNoise = () => pick("noise", currentSet().noises);
const numbers = (bySystem) => Object.keys(bySystem).map(Number);
const visible = (bySystem) => numbers(bySystem).filter((system) => !hidden.has(system));
const where = () => `${currentSet().name} set${currentSet().caveat}, ${currentNoise().name}`;
const withSpread = (caption) => (data.spread ? `${caption}; ${data.spread}` : caption);
const ends = (cell) => cell.interval ?? [cell.rate, cell.rate];
const basis = () => tag("p", { class: "basis" }, currentSet().basis);

function systemName(system) {
  const { name, colour, givenNoise } = data.systems[system];
  const mark = givenNoise ? tag("span", { class: "given" }, "true noise") : null;
  return [tag("span", { class: "swatch", style: `background: ${colour}` }), name, mark];
}

// A button that redraws the page keeps the keyboard's focus, by its id.
function button(id, pressed, action, redraw, label, attributes = {}) {
  const onclick = () => {
    action();
    redraw();
    document.getElementById(id)?.focus({ preventScroll: true });
  };
  return tag("button", { id, "aria-pressed": pressed, onclick, ...attributes }, label);
}

function choice(key, items, current, redraw, order = [...items.keys()], place = "") {
  const option = (i) => button(`${place}${key}-${i}`, items[i] === current, () => (chosen[key] = i), redraw, items[i].name);
  return tag("div", { class: "choice", role: "group", "aria-label": key }, tag("small", {}, key), order.map(option));
}

function grid(kind, caption, headings, rows) {
  const head = tag("thead", {}, tag("tr", {}, headings.map((heading) => tag("th", {}, heading))));
  const body = rows.map(([name, cells]) => tag("tr", {}, tag("th", { scope: "row" }, name), cells));
  return tag("div", { class: "scroll" }, tag("table", { class: kind }, tag("caption", {}, caption), head, tag("tbody", {}, body)));
}
const table = (kind, caption, headings, systems, cells) =>
  grid(kind, caption, ["system", ...headings], systems.map((system) => [systemName(system), cells(system)]));

// ---- Error against SNR ----

const PLOT = { width: 560, height: 330, left: 46, right: 540, top: 10, bottom: 288 };

const label = (text, attributes) => shape("text", { "text-anchor": "middle", ...attributes }, text);

function highlight(system) {
  document.getElementById("curves").classList.toggle("picking", system !== null && !hidden.has(system));
  for (const curve of document.querySelectorAll(".curve")) {
    curve.classList.toggle("picked", curve.dataset.system === String(system));
  }
}
const highlighting = (system) => ({ onpointerenter: () => highlight(system), onpointerleave: () => highlight(null) });

function curve(system, conditions, x, y) {
  const points = conditions.filter((c) => c.cells[system])
    .map((c) => ({ ...c.cells[system], ends: ends(c.cells[system]), name: c.name, x: x(c.x) }));
  const path = (some, value) => some.map((point) => `${point.x},${y(value(point))}`).join(" ");
  const line = (some, kind) => shape("polyline", { class: kind, points: path(some, (point) => point.rate) });
  const noisy = points.filter((point) => point.name !== "quiet");
  const outline = `${path(points, (p) => p.ends[0])} ${path([...points].reverse(), (p) => p.ends[1])}`;
  const { name, colour } = data.systems[system];
  return shape("g", { class: "curve", color: colour, "data-system": system, ...highlighting(system) },
    shape("title", {}, name),
    shape("polygon", { class: "band", points: outline }),
    line(noisy, "in-noise"),
    noisy.length < points.length ? line(points.slice(0, 2), "to-quiet") : null,
    points.map((point) => [
      shape("path", { class: "whisker", d: `M${point.x},${y(point.ends[0])}V${y(point.ends[1])}` }),
      shape("circle", { cx: point.x, cy: y(point.rate), r: 3.6 },
        shape("title", {}, `${name}, ${point.name}: ${point.rate.toFixed(1)} (${point.interval?.map((end) => end.toFixed(1)).join(" to ") ?? "no interval"})`)),
    ]));
}

function panel(noise, highest) {
  const { conditions } = noise;
  const systems = visible(noise.leads);
  const step = [1, 2, 5, 10, 20, 50].find((size) => highest / size <= 7) ?? 100 * Math.ceil(highest / 700);
  const [from, to] = [conditions.at(-1).x - 1.5, conditions[0].x + 1.5];
  const x = (snr) => PLOT.left + ((snr - from) / (to - from)) * (PLOT.right - PLOT.left);
  const y = (rate) => PLOT.bottom - (rate / highest) * (PLOT.bottom - PLOT.top);
  // Systems stand a little apart at each SNR, or their whiskers would hide one another.
  const spacing = conditions.length === 1 ? Math.min(40, 440 / systems.length) : Math.min(3, 20 / systems.length);
  const shifted = (index) => (snr) => x(snr) + (index - (systems.length - 1) / 2) * spacing;
  return tag("figure", {}, tag("figcaption", {}, noise.name + currentSet().caveat),
    shape("svg", { viewBox: `0 0 ${PLOT.width} ${PLOT.height}`, role: "img", "aria-label": noise.name },
      Array.from({ length: Math.floor(highest / step) + 1 }, (_, i) => [
        shape("path", { class: "grid", d: `M${PLOT.left},${y(i * step)}H${PLOT.right}` }),
        label(i * step, { x: PLOT.left - 6, y: y(i * step) + 4, "text-anchor": "end" }),
      ]),
      conditions.map((condition) => label(condition.name.replace(" dB", ""), { x: x(condition.x), y: PLOT.bottom + 17 })),
      conditions.length === 1 && !conditions[0].name.endsWith(" dB") ? null : label("SNR (dB)", { x: (PLOT.left + PLOT.right) / 2, y: PLOT.height - 6 }),
      label(currentSet().measure, { transform: `translate(11 ${(PLOT.top + PLOT.bottom) / 2}) rotate(-90)` }),
      systems.map((system, index) => curve(system, conditions, shifted(index), y))));
}

function drawCurves() {
  const { noises } = currentSet();
  const tops = noises.flatMap((noise) => noise.conditions.flatMap(({ cells }) => visible(cells).map((s) => ends(cells[s])[1])));
  const toggle = (system) => () => hidden.delete(system) || hidden.add(system);
  const everyone = numbers(data.systems);
  const toggleAll = () => (hidden.size ? hidden.clear() : everyone.forEach((system) => hidden.add(system)));
  show("#curves > div",
    tag("div", { class: "controls legend" },
      everyone.map((s) => button(`system-${s}`, !hidden.has(s), toggle(s), draw, systemName(s), highlighting(s))),
      button("system-all", true, toggleAll, draw, hidden.size ? "Show all" : "Hide all")),
    tag("div", { class: "panels" }, noises.map((noise) => panel(noise, 1.02 * Math.max(1, ...tops)))));
  highlight(null);
}

// ---- Tables ----

function drawErrors() {
  const { conditions, leads } = currentNoise();
  const cell = (system) => ({ cells }) => {
    const own = cells[system];
    if (!own) return tag("td", {}, "–", tag("small"));
    const best = visible(cells).reduce((a, b) => (cells[b].rate < cells[a].rate ? b : a));
    const lowest = own.rate === cells[best].rate;
    return tag("td", { class: lowest || own.p[best] >= data.level ? "top" : "", title: own.counts },
      tag(lowest ? "b" : "span", {}, own.rate.toFixed(1)), own.spread === null ? null : ` ± ${own.spread.toFixed(1)}`,
      tag("small", {}, own.interval?.map(Math.round).join("–") ?? ""));
  };
  const caption = withSpread(`${currentSet().measure}, ${where()}: ${currentSet().size}`);
  show("#errors > div", table(data.spread && "seeds", caption, conditions.map((c) => c.name), visible(leads), (s) => conditions.map(cell(s))), basis());
}

function drawPairs() {
  const { conditions, leads } = currentNoise();
  const systems = visible(leads);
  if (systems.length < 2) return show("#pairs > div", "This takes two systems.");
  const baseline = systems.includes(chosen.baseline) ? chosen.baseline : systems[0];
  const cell = (system) => ({ cells }) => {
    const p = cells[system]?.p[baseline];
    if (p === undefined) return tag("td", { class: "chance", title: "no test: the references differ, or the speakers are not known" }, "–");
    const gap = cells[system].rate - cells[baseline].rate;
    const verdict = p >= data.level ? "chance" : gap < 0 ? "better" : "worse";
    return tag("td", { class: verdict, title: `adjusted p = ${p.toPrecision(2)}` },
      (gap < 0 ? "−" : gap > 0 ? "+" : "") + Math.abs(gap).toFixed(1));
  };
  show("#pairs > div",
    tag("div", { class: "controls" }, choice("baseline", data.systems, data.systems[baseline], drawPairs, systems)),
    table("prose-last", `Against ${data.systems[baseline].name}, ${where()}`, [...conditions.map((c) => c.name), "crossover"],
      systems.filter((system) => system !== baseline),
      (system) => [conditions.map(cell(system)), tag("td", {}, leads[system][baseline])]),
    basis());
}

function drawSweeps() {
  document.getElementById("sweeps").hidden = !data.sweeps.length;
  show("#sweeps > div", data.sweeps.map(([title, png]) => tag("img", { src: `data:image/png;base64,${png}`, alt: title })));
}

function drawSystems() {
  const settings = (lines) => tag("details", {}, tag("summary", {}, "settings"),
    lines.map(([name, keys]) => tag("p", {}, tag("b", {}, `${name}: `), keys)));
  const cells = ({ noiseModel, description, settings: lines }) =>
    [tag("td", {}, noiseModel), tag("td", {}, description, lines.length ? settings(lines) : null)];
  show("#systems > div", table("prose", "", ["noise model", "description"], numbers(data.systems), (s) => cells(data.systems[s])));
  show("#run > div", data.commands.map(([text, version]) => tag("pre", {}, text, tag("small", {}, `  # linwave ${version}`))));
}

// ---- Examples ----

const kindOf = (ref, hyp) => (ref === hyp ? "hit" : ref === null ? "ins" : hyp === null ? "del" : "sub");
const arrow = (ref, hyp) => `${ref ?? "∅"} → ${hyp ?? "∅"}`;
const UNREAD = "There was no audio to read when this page was written.";
const NOT_BESIDE = "The audio is in the folder report-audio, which is not beside this page.";
const withoutAudio = (clip) => () => {
  clip.lost = true;
  drawExamples();
};

function drawExamples() {
  const utterance = pick("utterance", data.examples);
  const clip = pick("clip", utterance.clips);
  const systems = visible(clip.lanes);
  const heard = clip.audio && !clip.lost;
  const percent = (seconds) => `${(100 * seconds) / clip.seconds}%`;
  const token = ([start, end, ref, hyp]) =>
    tag("span", {
      class: kindOf(ref, hyp),
      style: `left: ${percent(start)}; width: ${percent(end - start)}`,
      title: ref === hyp ? ref : arrow(ref, hyp),
    }, hyp);
  const ticks = Array.from({ length: Math.ceil(clip.seconds) }, (_, s) => tag("span", { style: `left: ${percent(s)}` }, `${s} s`));
  const wrong = (system) => clip.lanes[system].filter(([, , ref, hyp]) => ref !== hyp).length;

  const playhead = tag("div", { class: "playhead" });
  const lanes = tag("div", { class: "lanes", style: `min-width: ${24 * clip.reference.length}px` },
    heard ? tag("img", { src: clip.spectrogram, alt: "spectrogram", onerror: withoutAudio(clip) }) : null,
    tag("div", { class: "lane reference" }, clip.reference.map(token)),
    systems.map((system) => tag("div", { class: "lane" }, clip.lanes[system].map(token))),
    tag("div", { class: "lane ticks" }, ticks),
    playhead);
  const names = tag("div", { class: "names" },
    heard ? tag("div", { class: "frequencies" }, tag("small", {}, `${clip.nyquist / 1000} kHz`), tag("small", {}, "0")) : null,
    tag("div", {}, tag("b", {}, "reference"), tag("small", {}, "errors")),
    systems.map((system) => tag("div", {}, systemName(system), tag("small", {}, wrong(system)))));

  show("#examples > div",
    tag("div", { class: "controls" },
      choice("utterance", data.examples, utterance, drawExamples),
      choice("clip", utterance.clips, clip, drawExamples),
      heard ? player(clip, lanes, playhead) : tag("small", {}, clip.audio ? NOT_BESIDE : UNREAD),
      tag("small", {}, clip.ownTimes ? "The reference has the corpus's times." : "The reference borrows the times of the closest hypothesis."),
      clip.cut ? tag("small", {}, `The first ${Math.round(clip.seconds)} s are shown.`) : null),
    tag("div", { class: "score" }, names, tag("div", { class: "scroll" }, lanes)));
}

function player(clip, lanes, playhead) {
  const follow = () => {
    playhead.style.left = `${(100 * audio.currentTime) / clip.seconds}%`;
    if (!audio.paused) requestAnimationFrame(follow);
  };
  const audio = tag("audio", { src: clip.audio, controls: "", onplay: follow, onseeked: follow });
  lanes.style.cursor = "pointer";
  lanes.onclick = (event) => {
    const { left, width } = lanes.getBoundingClientRect();
    audio.currentTime = (clip.seconds * (event.clientX - left)) / width;
    audio.play();
  };
  return audio;
}

// ---- The page ----

function draw() {
  document.getElementById("choices").replaceChildren(
    choice("set", data.sets, currentSet(), draw),
    choice("noise", currentSet().noises, currentNoise(), draw));
  for (const section of [drawCurves, drawErrors, drawPairs, drawSweeps, drawDiagnostics, drawExamples, drawTraining, drawSystems]) section();
}

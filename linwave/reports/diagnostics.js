
// ---- Where the errors lie: by token, by speaker and by utterance ----

const figures = (texts) => texts.map((text) => tag("td", {}, text));

function drawDiagnostics() {
  const { conditions } = currentNoise();
  const condition = pick("condition", conditions);
  const systems = visible(condition.cells);
  const caption = `${where()}${condition.name === currentNoise().name ? "" : `, ${condition.name}`}`;
  const views = { confusions: confusionsTable, matrix: matrixTable, speakers: speakersTable, utterances: utterancesTable };
  for (const [section, view] of Object.entries(views)) {
    show(`#${section} > div`,
      tag("div", { class: "controls" }, choice("condition", conditions, condition, drawDiagnostics, undefined, section)),
      systems.length ? view(condition, systems, caption) : null);
  }
}

function confusionsTable({ cells }, systems, caption) {
  const pair = ([ref, hyp, times]) =>
    tag("span", { class: `pair ${kindOf(ref, hyp)}` }, ref && hyp ? arrow(ref, hyp) : ref ?? hyp, tag("small", {}, times));
  const kinds = (system) => cells[system].confusions.map((kind) => tag("td", {}, kind.length ? kind.map(pair) : "none"));
  return table("prose", caption, ["substitutions", "deletions", "insertions"], systems, kinds);
}

function matrixTable({ cells }, systems, caption) {
  const system = systems.includes(chosen.system) ? chosen.system : systems[0];
  const names = [...currentSet().tokens, "…", "∅"];
  const counts = names.map(() => names.map(() => 0));
  for (const [row, column, count] of cells[system].matrix) counts[row][column] = count;
  const others = names.length - 2;
  const hasOthers = cells[system].matrix.some(([row, column]) => row === others || column === others);
  const places = [...names.keys()].filter((place) => place !== others || hasOthers);
  const line = (row) => {
    const total = counts[row].reduce((a, b) => a + b);
    const cell = (column) => {
      const count = counts[row][column];
      if (!count) return tag("td");
      const colour = row === column && row < others ? "0 158 115" : "213 94 0";
      const style = `background: rgb(${colour} / ${0.8 * Math.sqrt(count / total)})`;
      return tag("td", { style, title: `${arrow(names[row], names[column])}: ${count} of ${total}` }, count);
    };
    return [names[row], places.map(cell)];
  };
  return [
    tag("div", { class: "controls" }, choice("system", data.systems, data.systems[system], drawDiagnostics, systems, "matrix")),
    grid("matrix", `${data.systems[system].name}, ${caption}`, ["", ...places.map((place) => names[place])], places.map(line)),
  ];
}

function speakersTable({ cells }, systems, caption) {
  const { speakers, measure } = currentSet();
  if (!speakers.length) return "The speakers are not known.";
  const rows = speakers.map((name, place) => [name, figures(systems.map((system) => cells[system].speakers[place]))]);
  return grid("by-system", withSpread(`${measure}, ${caption}`), ["speaker", ...systems.map(systemName)], rows);
}

function utterancesTable({ cells, utterances }, systems, caption) {
  if (!utterances.length) return "There are no errors.";
  const rows = utterances.map(([id, said], place) =>
    [id, [figures(systems.map((system) => cells[system].utterances[place])), tag("td", { class: "said" }, said)]]);
  return grid("by-system", withSpread(`Errors, ${caption}`), ["utterance", ...systems.map(systemName), "reference"], rows);
}

// ---- Training curves ----

// A stage is named as in "Baum-Welch, 576 Gaussians", and the line breaks where the first part changes.
const startsAfresh = (points, pass) => points[pass][0].split(",")[0] !== points[pass - 1]?.[0].split(",")[0];

function trainingPanel({ name, colour }, { name: measure, seeds }) {
  const values = seeds.flatMap(([, points]) => points.map(([, value]) => value));
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const passes = Math.max(...seeds.map(([, points]) => points.length));
  const [left, top] = [84, 14];
  const x = (pass) => left + ((pass + 0.5) / passes) * (PLOT.right - left);
  const y = (value) => PLOT.bottom - ((value - low) / (high - low || 1)) * (PLOT.bottom - top);
  const ticks = [0, 1, 2, 3].map((step) => low + (step * (high - low)) / 3);
  const line = ([seed, points]) => shape("g", { class: "trained", color: colour },
    shape("path", { d: points.map(([, value], pass) => `${startsAfresh(points, pass) ? "M" : "L"}${x(pass)},${y(value)}`).join("") }),
    points.map(([stage, value], pass) =>
      shape("circle", { cx: x(pass), cy: y(value), r: 4 }, shape("title", {}, `${stage}: ${value}${data.spread && `, seed ${seed}`}`))));
  return tag("figure", {}, tag("figcaption", {}, name + data.sets[0].caveat, tag("br"), tag("small", {}, measure)),
    shape("svg", { viewBox: `0 0 ${PLOT.width} ${PLOT.height}`, role: "img", "aria-label": `${name}, ${measure}` },
      ticks.map((value) => [
        shape("path", { class: "grid", d: `M${left},${y(value)}H${PLOT.right}` }),
        label(value.toPrecision(4), { x: left - 6, y: y(value) + 5, "text-anchor": "end" }),
      ]),
      [0, passes - 1].map((pass) => label(pass + 1, { x: x(pass), y: PLOT.bottom + 24 })),
      label("iteration", { x: (left + PLOT.right) / 2, y: PLOT.bottom + 24 }),
      seeds.map(line)));
}

function drawTraining() {
  const panels = visible(data.systems).flatMap((s) => data.systems[s].training.map((curve) => trainingPanel(data.systems[s], curve)));
  show("#training > div", panels.length ? tag("div", { class: "panels" }, panels) : "These models hold no training curves.");
}

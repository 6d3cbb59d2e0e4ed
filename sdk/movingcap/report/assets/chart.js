// The timeline. Plotly gets only what the present view needs, so a whole day stays quick.

const chart = document.getElementById("chart");
const COLUMNS = 900;
const LANE_HEIGHT = 22;
const ROW_GAP = 14;
// With several drives the chart is tall, and its time axis is more use on top.
const TALL = drives.length > 1;
// The lanes' labels stand in the left margin, which grows with the pins' names up to a limit.
const LONGEST_LABEL = 30;
const RECORDED = ", recorded";
const RECORDED_COLOR = "#ffb74d";
const LABEL_LENGTH = Math.min(LONGEST_LABEL, Math.max(
  5, ...everyDrive.flatMap((drive) => Object.values(drive.pinLabels).map((label) => label.length)),
)) + (everyDrive.length > drives.length ? RECORDED.length : 0);
const MARGIN = { l: Math.max(84, 16 + 7 * LABEL_LENGTH), r: 30, t: TALL ? 26 : 8, b: TALL ? 8 : 30 };
const SIGNALS = [["Position", "#1565c0"], ["Velocity", "#00897b"], ["Current, 0.1 %", "#8e44ad"]];
const STATE_COLORS = {
  "operation enabled": "#b7e1bb", "quick stop active": "#ffd180",
  "fault": "#ef9a9a", "fault reaction active": "#ef9a9a", "no link": "#aab3bd",
};
const MARKS = {
  print: ["circle", "#546e7a"], note: ["line-ns-open", "#66727f"], warning: ["diamond", "#f0a500"],
  fault: ["x", "#c62828"], error: ["x", "#c62828"], parting: ["triangle-up", "#e65100"],
};
const ALERTS = ["fault", "error", "parting"];

const view = { from: run.begin, to: run.end, move: null };

/** Plotly reads tags and entities in its labels. */
const plain = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);

function signalTraces(drive, signal, points, { gaps }, color = SIGNALS[signal][1], width = 1.6) {
  const line = {
    x: points.map((point) => point && point[0]),
    y: points.map((point) => point && point[signal + 1]),
    mode: "lines", line: { color, width, simplify: false }, hoverinfo: "none",
  };
  const outlines = gaps.map(([first, last]) => {
    const x = [], low = [], high = [], width = drive.bandWidth;
    const from = Math.max(first, view.from), to = Math.min(last, view.to);
    for (let index = Math.floor(from / width); index * width < to; index++) {
      const band = drive.bands[index];
      if (!band?.length) continue;
      x.push(Math.max(from, index * width), Math.min(to, (index + 1) * width));
      low.push(band[2 * signal], band[2 * signal]);
      high.push(band[2 * signal + 1], band[2 * signal + 1]);
    }
    return {
      x: [...x, ...[...x].reverse()], y: [...high, ...low.reverse()], mode: "lines", hoverinfo: "skip",
      fill: "toself", fillcolor: `${color}40`, line: { color, width: 1 },
    };
  });
  return [line, ...outlines];
}

/** The bars of one lane that are in view. Those thinner than a pixel merge. */
function barsInView(bars) {
  const pixel = (view.to - view.from) / COLUMNS, shown = [];
  for (const bar of bars) {
    if (bar.to < view.from || bar.from > view.to) continue;
    const from = Math.max(bar.from, view.from);
    const to = Math.max(Math.min(bar.to, view.to), from + pixel);
    const last = shown.at(-1);
    if (last?.color === bar.color && from - last.to < pixel && to - from < 3 * pixel && last.thin) {
      Object.assign(last, { to, label: "", hover: "several: zoom in", move: null });
    } else {
      shown.push({ ...bar, from, to, thin: to - from < 3 * pixel });
    }
  }
  // A label that does not fit its bar would cover the neighbours.
  for (const bar of shown) if (bar.label.length * 7.5 > (bar.to - bar.from) / pixel) bar.label = "";
  return shown;
}

function gapBars(stretches, what) {
  return gapsOf(stretches).map(([from, to, skipped]) => {
    const label = `${count(skipped)} ${what} left out`;
    return { from, to, label, hover: label, color: "#aab3bd", hatched: true };
  });
}

/** One bar for each item, up to the next. */
function levelBars(stretches, describe) {
  return stretches.flatMap(({ items }, index) => items.flatMap(([from, value], at) => {
    const to = items[at + 1]?.[0] ?? (index === stretches.length - 1 ? run.end : from);
    const look = describe(value, to - from);
    return look && (to > from || value === 1) ? [{ from, to, ...look }] : [];
  }));
}

function lanesOf(drive) {
  const moves = drive.allMoves.map((move) => ({
    from: move[0], to: move[1] ?? run.end, move, label: move[3],
    color: move[1] === null || move[4] ? "#b3d4fc" : "#ffcc80",
    hover: `${moveText(move)}<br>${plain(siteText(move[5]))}`,
  }));
  const states = levelBars(drive.states, (state) => (
    { label: state, hover: state, color: STATE_COLORS[state] ?? "#dfe3e8", hatched: state === "no link" }
  ));
  const pins = Object.entries(drive.pins).map(([pin, edges]) => {
    const label = drive.pinLabels[pin];
    const name = label.length > LONGEST_LABEL ? `${label.slice(0, LONGEST_LABEL - 2)}…)` : label;
    const color = pin.startsWith("IN") ? "#f5b041" : "#43a047";
    const pulses = levelBars(edges, (high, time) => (
      high && { label: "", hover: `${label} high for ${durationText(time)}`, color }
    ));
    return { name, bars: [...gapBars(edges, "edges"), ...pulses] };
  });
  return [
    { name: "Moves", bars: [...gapBars(drive.moves, "moves"), ...moves] },
    { name: "State", bars: [...gapBars(drive.states, "changes"), ...states] },
    ...pins,
    { name: "Prints", bars: gapBars(drive.prints, "lines"), entries: itemsOf(drive.prints) },
    { name: "Events", bars: gapBars(drive.notices, "events"), entries: itemsOf(drive.notices) },
  ];
}

/** Under each of the simulated lanes, the recorded one of the same name. */
function pairedLanes(drive) {
  const simulated = lanesOf(drive);
  if (!drive.recorded) return simulated;
  const recorded = lanesOf(drive.recorded), last = ["Prints", "Events"];
  const names = [...new Set([...simulated, ...recorded].map(({ name }) => name))].filter((name) => !last.includes(name));
  const find = (lanes, name) => lanes.find((lane) => lane.name === name) ?? { name, bars: [] };
  return [...names, ...last].flatMap((name) => (
    [find(simulated, name), { ...find(recorded, name), name: name + RECORDED }]
  ));
}

function laneTraces(lanes) {
  const bars = lanes.flatMap((lane, y) => barsInView(lane.bars).map((bar) => ({ ...bar, y })));
  const marks = new Map();
  lanes.forEach(({ entries = [] }, y) => entries.forEach((entry) => {
    const column = Math.floor((entry[0] - view.from) / (view.to - view.from) * COLUMNS / 3);
    const key = `${column} ${entry[1]}`;
    if (entry[0] < view.from || entry[0] > view.to) return;
    if (marks.has(key)) marks.get(key).more++; else marks.set(key, { entry, y, more: 0 });
  }));
  const shown = [...marks.values()];
  return [{
    type: "bar", orientation: "h", width: 0.76, hoverinfo: "text",
    base: bars.map((bar) => bar.from), x: bars.map((bar) => bar.to - bar.from),
    y: bars.map((bar) => bar.y), hovertext: bars.map((bar) => bar.hover),
    text: bars.map((bar) => bar.label), textposition: "inside", insidetextanchor: "middle",
    textangle: 0, constraintext: "none", textfont: { size: 11, color: "#1c2530" },
    customdata: bars.map((bar) => bar.move ? { move: bar.move } : null),
    marker: {
      color: bars.map((bar) => bar.move && bar.move === view.move ? "#ffe9a3" : bar.color),
      line: { color: "#5b8fd0", width: bars.map((bar) => bar.move && !bar.thin ? 0.7 : 0) },
      pattern: { shape: bars.map((bar) => bar.hatched ? "/" : ""), size: 6, solidity: 0.2 },
    },
  }, {
    mode: "markers", hoverinfo: "text", cliponaxis: false,
    x: shown.map(({ entry }) => entry[0]), y: shown.map(({ y }) => y),
    hovertext: shown.map(({ entry, more }) => (
      plain(entry[2].slice(0, 120)) + (more ? `<br>and ${more} more` : "")
    )),
    customdata: shown.map(({ entry }) => ({ site: entry[3] })),
    marker: {
      symbol: shown.map(({ entry }) => MARKS[entry[1]][0]), size: 8,
      color: shown.map(({ entry }) => MARKS[entry[1]][1]),
    },
  }];
}

function timeTicks() {
  const steps = [1e-4, 1e-3, 0.01, 0.1, 1].flatMap((unit) => [unit, 2 * unit, 5 * unit])
    .concat([10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200, 86400]);
  const rough = (view.to - view.from) / SECOND / 10;
  const step = steps.find((each) => each >= rough) ?? 86400 * Math.ceil(rough / 86400);
  const digits = Math.max(0, Math.ceil(-Math.log10(step) - 1e-9)), width = Math.round(step * SECOND);
  const tickvals = [];
  for (let time = Math.ceil(view.from / width) * width; time <= view.to; time += width) tickvals.push(time);
  return { tickvals, ticktext: tickvals.map((time) => clockText(time, digits)) };
}

function rowsOf(drive) {
  drive.lanes ??= pairedLanes(drive);
  const curves = (shown, ...look) => {
    const outlined = shown.outlined(view.from, view.to, COLUMNS);
    const points = outlined.dense ? [] : shown.curve(view.from, view.to, COLUMNS);
    return SIGNALS.map((_, signal) => signalTraces(shown, signal, points, outlined, ...look));
  };
  const own = curves(drive), beneath = drive.recorded && curves(drive.recorded, RECORDED_COLOR, 4);
  const legend = beneath ? `, simulated over <span style="color:#ef8a00">recorded</span>` : "";
  const heights = TALL ? [110, 80, 50] : [170, 125, 80];
  const rows = SIGNALS.map(([name, color], signal) => ({
    heading: signal ? "" : drive.name,
    height: signal === 2 && !drive.hasCurrent ? 46 : heights[signal],
    traces: [...beneath?.[signal] ?? [], ...own[signal]],
    remark: signal === 2 && !drive.hasCurrent && "Current is 0 without load, friction or gravity in the mechanics",
    title: [name + legend, color],
    axis: { exponentformat: "none", tickformat: "~f", nticks: signal === 2 ? 4 : 6, zerolinecolor: "#c8cfd7" },
  }));
  if (!drive.hasCurrent) Object.assign(rows[2].axis, { range: [-0.3, 1], tickvals: [0] });
  return [...rows, {
    height: LANE_HEIGHT * drive.lanes.length,
    traces: laneTraces(drive.lanes),
    axis: {
      range: [drive.lanes.length - 0.5, -0.5], zeroline: false,
      tickvals: drive.lanes.map((_, y) => y), ticktext: drive.lanes.map((lane) => lane.name),
    },
  }];
}

function verticals() {
  const across = { xref: "x", yref: "paper", y0: 0, y1: 1 };
  const faults = everyDrive.flatMap((drive) => itemsOf(drive.notices))
    .filter(([time, kind]) => ALERTS.includes(kind) && time >= view.from && time <= view.to)
    .filter(([, kind], index) => index < 50 || kind === "parting")
    .map(([time, kind]) => ({
      ...across, type: "line", x0: time, x1: time,
      line: { color: MARKS[kind][1], ...(kind === "parting" ? { width: 2 } : { width: 1, dash: "dot" }) },
    }));
  if (!view.move) return faults;
  const [x0, x1] = [view.move[0], view.move[1] ?? run.end];
  return [...faults, { ...across, type: "rect", x0, x1, fillcolor: "#ffd54f26", line: { width: 0 } }];
}

function drawChart() {
  const rows = drives.flatMap(rowsOf);
  const above = (row) => ROW_GAP + (row.heading ? 22 : 0);
  const height = rows.reduce((sum, row) => sum + row.height + above(row), 0);
  const layout = {
    height: height + MARGIN.t + MARGIN.b, margin: MARGIN, showlegend: false, barmode: "overlay",
    font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: "#66727f" },
    hovermode: "closest", hoverlabel: { bgcolor: "white", font: { color: "#1c2530" } },
    shapes: verticals(), annotations: [],
    xaxis: {
      type: "linear", range: [view.from, view.to], ...timeTicks(),
      anchor: "free", position: TALL ? 1 : 0, side: TALL ? "top" : "bottom",
      zeroline: false, showgrid: true, gridcolor: "#eef1f4", showspikes: true, spikemode: "across",
      spikesnap: "cursor", spikethickness: 1, spikedash: "solid", spikecolor: "#9aa4af",
    },
  };
  const label = (text, y, look) => layout.annotations.push(
    { text, xref: "paper", yref: "paper", x: 0, y, xanchor: "left", yanchor: "bottom", showarrow: false, ...look },
  );
  let top = 1;
  const traces = rows.flatMap((row, index) => {
    top -= above(row) / height;
    const suffix = index ? index + 1 : "", bottom = Math.max(0, top - row.height / height);
    layout[`yaxis${suffix}`] = {
      type: "linear", domain: [bottom, top], anchor: "x", fixedrange: true, gridcolor: "#eef1f4",
      ticklabelstandoff: 6, ...row.axis,
    };
    if (row.heading) label(`<b>${plain(row.heading)}</b>`, top, { xshift: 12 - MARGIN.l, yshift: 12, font: { size: 14, color: "#1c2530" } });
    if (row.title) label(`<b>${row.title[0]}</b>`, top, { yshift: -4, font: { color: row.title[1] } });
    if (row.remark) label(row.remark, (top + bottom) / 2, { x: 0.5, xanchor: "center", yshift: -8 });
    top = bottom;
    return row.traces.map((trace) => ({ ...trace, yaxis: `y${suffix}` }));
  });
  const config = { displayModeBar: false, responsive: true, doubleClick: false, showTips: false };
  chart.style.height = `${layout.height}px`;
  return Plotly.react(chart, traces, layout, config);
}

function timeUnder(event) {
  const box = chart.getBoundingClientRect();
  const share = (event.clientX - box.left - MARGIN.l) / (box.width - MARGIN.l - MARGIN.r);
  return view.from + Math.min(1, Math.max(0, share)) * (view.to - view.from);
}

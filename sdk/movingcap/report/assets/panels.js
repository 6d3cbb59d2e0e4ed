// Everything around the timeline, and what links them. Recorded text is only ever set as text.

const MAX_ROWS = 300;
const byId = (id) => document.getElementById(id);
const sourceLines = new Map();

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

const fact = (name, value) => element("span", "", `${name} `, element("b", "", value));

function showSite(site) {
  for (const line of byId("source").querySelectorAll(".chosen, .caller")) {
    line.classList.remove("chosen", "caller");
  }
  run.sites[site]?.forEach((place, depth) => {
    const line = sourceLines.get(String(place));
    line?.classList.add(depth ? "caller" : "chosen");
    if (line && !depth) byId("source").scrollTop = line.offsetTop - byId("source").clientHeight / 3;
  });
}

function siteLink(site, text = siteText(site)) {
  if (site === null) return "";
  const link = element("a", "", text);
  link.href = "#source";
  link.onclick = (event) => {
    event.preventDefault();
    showSite(site);
  };
  return link;
}

function setView(from, to) {
  const width = Math.min(run.end - run.begin, Math.max(1000, to - from));
  view.from = Math.max(run.begin, Math.min(from, run.end - width));
  view.to = view.from + width;
  showEvents();
  return drawChart();
}

function zoom(factor, centre = (view.from + view.to) / 2) {
  setView(centre - (centre - view.from) * factor, centre + (view.to - centre) * factor);
}

function pan(share) {
  const shift = (view.to - view.from) * share;
  setView(view.from + shift, view.to + shift);
}

/** Mark a move in the timeline and the source, and bring it into view if it is hard to see. */
function chooseMove(move) {
  view.move = move;
  showSite(move[5]);
  const from = move[0], to = move[1] ?? run.end, room = Math.max(2 * (to - from), 50000);
  const visible = to > view.from && from < view.to && to - from > (view.to - view.from) / 100;
  if (visible) drawChart(); else setView(from - room, to + room);
}

function showFacts() {
  byId("facts").append(...everyDrive.map((drive) => element(
    "div", "", (drives.includes(drive) ? drive.label : "") + drive.description,
    fact("Moves", count(drive.moveCount)),
    drive.openEndedCount ? fact("Homing and jogging", count(drive.openEndedCount)) : "",
    fact("Faults", count(drive.faultCount)),
    fact("Last position", drive.position),
  )));
  const objects = everyDrive.flatMap((drive) => (
    drive.objects.map(([label, value]) => fact(drive.label + label, value))
  ));
  byId("objects").append(...objects);
  byId("objects-panel").hidden = !objects.length;
}

function showReadout(time) {
  const signals = everyDrive.flatMap((drive) => {
    const values = drive.signalsAt(time)?.map((value) => Math.round(value) || 0);
    if (!values) return [element("span", "", `${drive.label}${drive.sampled ? "no sample" : "only the range"} is kept here`)];
    const facts = [fact(`${drive.label}position`, values[0]), fact("velocity", values[1])];
    return drive.hasCurrent ? [...facts, fact("current", values[2])] : facts;
  });
  byId("readout").replaceChildren(fact("At", clockText(time)), ...signals);
}

function showSource() {
  if (!run.files.length) byId("source").append(element("div", "hint", "The script is not on this PC."));
  for (const file of run.files) {
    if (run.files.length > 1) byId("source").append(element("h3", "", file.name));
    for (const [number, text] of file.lines) {
      const line = element("div", "", text);
      line.dataset.line = number;
      sourceLines.set(String([file.path, number]), line);
      byId("source").append(line);
    }
  }
  const movesOfLine = new Map();
  for (const move of drives.flatMap((drive) => drive.allMoves)) {
    for (const line of (run.sites[move[5]] ?? []).map((place) => sourceLines.get(String(place)))) {
      if (line) (movesOfLine.get(line) ?? movesOfLine.set(line, []).get(line)).push(move);
    }
  }
  for (const [line, moves] of movesOfLine) {
    line.className = "moves";
    line.title = "Show this line's next move";
    line.onclick = () => chooseMove(moves[(moves.indexOf(view.move) + 1) % moves.length]);
  }
}

function showCycles() {
  const spread = (times) => {
    const cell = element("td", "number", times ? durationText(times[1]) : "–");
    if (times && durationText(times[0]) !== durationText(times[2])) {
      cell.append(element("div", "range", `${durationText(times[0])} to ${durationText(times[2])}`));
    }
    return cell;
  };
  const rows = everyDrive.flatMap((drive) => drive.cycles.map((cycle) => element(
    "tr", "", element("td", "", drive.label + cycle.what), element("td", "", siteLink(cycle.site)),
    element("td", "number", count(cycle.count), cycle.cutShort ? element("div", "range", `${count(cycle.cutShort)} cut short`) : ""),
    spread(cycle.duration), spread(cycle.period),
  )));
  const nothing = element("tr", "", element("td", "hint", "Nothing moved or switched."));
  byId("cycles").tBodies[0].append(...(rows.length ? rows : [nothing]));
}

function eventsOf(drive) {
  const gaps = (stretches, what) => gapsOf(stretches).map(([time, until, skipped]) => (
    { time, until, kind: "gap", text: `${count(skipped)} ${what} left out, up to ${clockText(until)}` }
  ));
  return [
    ...[...itemsOf(drive.notices), ...itemsOf(drive.prints)]
      .map(([time, kind, text, site]) => ({ time, kind, text, site })),
    ...itemsOf(drive.states).filter(([time], index, all) => index && all[index + 1]?.[0] !== time)
      .map(([time, text]) => ({ time, kind: "state", text })),
    ...drive.allMoves.map((move) => ({
      time: move[0], until: move[1] ?? run.end, kind: move[1] === null || move[4] ? "move" : "cut",
      text: moveText(move), site: move[5], move,
    })),
    ...gaps(drive.moves, "moves"), ...gaps(drive.prints, "printed lines"), ...gaps(drive.notices, "events"),
  ].map((event) => ({ site: null, ...event, text: drive.label + event.text }));
}

const events = everyDrive.flatMap(eventsOf).sort((one, other) => one.time - other.time);

function eventRow({ time, kind, text, site, move }) {
  const row = element(
    "tr", kind, element("td", "time number", clockText(time)), element("td", "text", text),
    element("td", "number", siteLink(site, siteText(site).split(" ← ")[0])),
  );
  row.onclick = () => {
    if (move) return chooseMove(move);
    showSite(site);
    return showAround(time);
  };
  return row;
}

function showEvents(limit = MAX_ROWS) {
  const wanted = byId("search").value.toLowerCase();
  const found = events.filter((event) => (
    (event.until ?? event.time) >= view.from && event.time <= view.to
    && event.text.toLowerCase().includes(wanted)
  ));
  const rows = found.slice(0, limit).map(eventRow);
  if (found.length > limit) {
    const more = element("button", "", "Show more");
    more.onclick = () => showEvents(limit + 5 * MAX_ROWS);
    rows.push(element("tr", "", element("td"), element("td", "", more)));
  }
  byId("event-count").textContent = `${count(found.length)} in view`;
  byId("events").tBodies[0].replaceChildren(...rows);
}

/** A few moves on either side of an instant. */
function showAround(time) {
  const moves = drives.flatMap((drive) => drive.allMoves).map(([start]) => Math.abs(start - time));
  const reach = Math.min(moves.sort((a, b) => a - b)[5] ?? Infinity, (run.end - run.begin) / 6);
  return setView(time - reach, time + reach);
}

function showPlaces() {
  const hours = new Set(drives.flatMap((drive) => drive.hours).filter((time) => time < run.end));
  const alerts = events.filter(({ kind }) => ALERTS.includes(kind)).slice(0, 100);
  const places = [
    [run.begin, "Start"], [run.end, "End"],
    ...alerts.map(({ time, text }) => [time, `${clockText(time)} ${text.slice(0, 60)}`]),
    ...[...hours].map((time) => [time, clockText(time, 0)]),
  ];
  const menu = byId("places");
  menu.append(...places.map(([time, text]) => new Option(text, time)));
  menu.onchange = () => {
    showAround(Number(menu.value));
    menu.selectedIndex = 0;
  };
}

function connect() {
  chart.on("plotly_relayout", (change) => {
    const range = change["xaxis.range"] ?? [change["xaxis.range[0]"], change["xaxis.range[1]"]];
    if (range[0] !== undefined || range[1] !== undefined) setView(range[0] ?? view.from, range[1] ?? view.to);
  });
  chart.on("plotly_click", ({ points: [{ customdata }] }) => {
    if (customdata?.move) chooseMove(customdata.move); else if (customdata) showSite(customdata.site);
  });
  chart.on("plotly_doubleclick", () => setView(run.begin, run.end));
  chart.addEventListener("mousemove", (event) => showReadout(timeUnder(event)));
  chart.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    zoom(event.deltaY < 0 ? 0.7 : 1 / 0.7, timeUnder(event));
  }, { passive: false });
  byId("earlier").onclick = () => pan(-0.5);
  byId("later").onclick = () => pan(0.5);
  byId("closer").onclick = () => zoom(1 / 3);
  byId("wider").onclick = () => zoom(3);
  byId("whole").onclick = () => setView(run.begin, run.end);
  byId("search").oninput = () => showEvents();
  document.body.dataset.ready = "true";
}

showFacts();
showSource();
showCycles();
showPlaces();
showReadout(run.end);
// Beside a failure, a marked line would be taken for its cause.
const firstMove = document.querySelector("#verdict.failed") ? null : drives[0]?.allMoves[0]?.[5];
showSite(events.findLast((event) => event.kind === "error" && event.site !== null)?.site ?? firstMove);
setView(run.begin, run.end).then(connect);

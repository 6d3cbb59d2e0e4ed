"use strict";
// Whatever comes from the drive goes into the page as textContent, never as markup.

const UPLOAD_FIELD = "Python script file for MovingCap CODE";
const POLL_MS = 100;
const RETRY_MS = 1000;
const PLOT_MS = 20000;
const CONSOLE_LINES = 1000;
const SOURCE_LINES = 20000;

const $ = (id) => document.getElementById(id);
const hex = (value, digits) => value.toString(16).toUpperCase().padStart(digits, "0") + "h";

let serverId = null;
let linesSeen = 0;
let shownCrc = null;
let samples = [];
// A status that was asked for before a click must not flip the switch back.
let requestsUnderWay = 0;
let requestsDone = 0;

function make(tag, className = "", text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

function show(id, text, tone) {
  if ($(id).textContent !== String(text)) $(id).textContent = text;
  if (tone !== undefined) $(id).className = `pill ${tone}`;
}

async function request(url, options) {
  requestsUnderWay += 1;
  try {
    const response = await fetch(url, options);
    show("problem", response.ok ? "" : await response.text());
  } catch {
    show("problem", "That did not reach the virtual drive.");
  }
  $("problem").hidden = !$("problem").textContent;
  requestsUnderWay -= 1;
  requestsDone += 1;
}

const act = (name, values = {}) =>
  request(`/api/${name}`, { method: "POST", body: JSON.stringify(values) });

function makePin(kind, pin) {
  const box = make(kind === "IN" ? "label" : "span", "pin");
  box.id = kind + pin;
  box.append(make("span", "lamp"), kind + pin);
  if (kind === "IN") {
    const toggle = Object.assign(make("input"), { type: "checkbox", role: "switch" });
    toggle.onchange = () => act("input", { pin, high: toggle.checked });
    box.append(toggle);
  }
  return box;
}

function meetServer(status) {
  serverId = status.server_id;
  linesSeen = 0;
  shownCrc = null;
  samples = [];
  const { refgo, console: udp, can } = status.ports;
  const memory = status.state_file ? `stores to ${status.state_file}` : "no state file";
  show("model", status.model);
  show("about", [`${status.firmware} firmware`, `RefGo ${refgo}`, `console ${udp}`,
    `CANopen ${can}`, memory].join(" · "));
  $("inputs").replaceChildren(...status.pins.inputs.map((pin) => makePin("IN", pin)));
  $("outputs").replaceChildren(...status.pins.outputs.map((pin) => makePin("OUT", pin)));
  $("fault").replaceChildren(...status.known_faults.map((name) => make("option", "", name)));
  $("console").replaceChildren();
}

function showAxis(status) {
  const faulty = status.faults.length > 0;
  const tone = status.state.startsWith("fault") ? "bad" : status.powered ? "good" : "";
  show("state", status.state + (status.moving ? ", moving" : ""), tone);
  show("faults", faulty ? status.faults.join(", ") : "none", faulty ? "bad" : "");
  $("clear-fault").disabled = !faulty;
  for (const name of ["position", "velocity", "target"]) show(name, status[name]);
  show("details", `mode: ${status.mode} · statusword ${hex(status.statusword, 4)}`);
  samples.push({ time: status.time_ms, position: status.position, velocity: status.velocity });
  samples = samples.filter((sample) => sample.time >= status.time_ms - PLOT_MS);
  drawPlot(status.time_ms);
}

function showPins(status) {
  for (const [kind, key] of [["IN", "inputs"], ["OUT", "outputs"]]) {
    for (const pin of status.pins[key]) {
      const high = status[key].includes(pin);
      $(kind + pin).classList.toggle("high", high);
      $(kind + pin).title = high ? "high" : "low";
    }
  }
}

function showSwitches(status) {
  for (const pin of status.pins.inputs) {
    $(`IN${pin}`).querySelector("input").checked = status.switches.includes(pin);
  }
  $("autostart").checked = status.script.autostart;
}

async function showScript(script) {
  const running = script.outcome === "running";
  show("outcome", script.outcome, { running: "good", error: "bad" }[script.outcome] ?? "");
  show("script-id", script.id || "(no #id line)");
  show("script-facts", `${script.length} bytes · CRC ${hex(script.crc, 8)} · ` +
    (script.stored ? "stored" : "not stored"));
  show("start", running ? "Restart" : "Start");
  $("stop").disabled = !running;
  if (script.crc !== shownCrc) {
    showSource(await (await fetch("/api/script")).json());
    shownCrc = script.crc;
  }
  $("source").querySelector(".current")?.classList.remove("current");
  $("source").querySelector(`[data-number="${script.line}"]`)?.classList.add("current");
}

function showSource(source) {
  const lines = source.text.replace(/\n$/, "").split("\n");
  const rows = lines.slice(0, SOURCE_LINES).map((text, index) => {
    const row = make("div", text.trimStart().startsWith("#") ? "comment" : "", text);
    row.dataset.number = index + 1;
    return row;
  });
  if (lines.length > SOURCE_LINES) rows.push(make("div", "note", "The rest is too long to show."));
  else if (source.private) rows.push(make("div", "note", "The rest of the script is private."));
  $("source").replaceChildren(...rows);
}

function showLines(status) {
  const box = $("console");
  if (!status.lines.length) return;
  const following = box.scrollTop + box.clientHeight >= box.scrollHeight - 30;
  const missed = status.lines[0][0] - linesSeen - 1;
  if (missed > 0) box.append(make("div", "note", `(${missed} lines left out)`));
  box.append(...status.lines.map(([, kind, text]) => make("div", kind, text)));
  linesSeen = status.lines.at(-1)[0];
  for (let extra = box.childElementCount - CONSOLE_LINES; extra > 0; extra--) box.firstChild.remove();
  if (following) box.scrollTop = box.scrollHeight;
}

function drawPlot(now) {
  const canvas = $("plot");
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  const colour = (name) => getComputedStyle(canvas).getPropertyValue(`--${name}`);
  const [left, right] = [72, width - 12];
  const x = (time) => right - ((now - time) / PLOT_MS) * (right - left);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  pen.lineJoin = "round";

  function drawLane(key, ink, top, bottom) {
    const values = samples.map((sample) => sample[key]);
    let [low, high] = [Math.min(...values), Math.max(...values)];
    if (low === high) [low, high] = [low - 1, high + 1];
    const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);
    pen.textAlign = "right";
    for (const value of [low, high]) {
      pen.fillStyle = colour("line");
      pen.fillRect(left, Math.round(y(value)), right - left, 1);
      pen.fillStyle = colour(ink);
      pen.fillText(value, left - 8, y(value));
    }
    pen.beginPath();
    for (const sample of samples) pen.lineTo(x(sample.time), y(sample[key]));
    pen.strokeStyle = colour(ink);
    pen.lineWidth = 2;
    pen.stroke();
  }

  drawLane("position", "blue", 8, height * 0.52);
  drawLane("velocity", "amber", height * 0.52 + 22, height - 24);
  pen.textAlign = "center";
  pen.fillStyle = colour("quiet");
  for (let ago = 0; ago <= PLOT_MS; ago += PLOT_MS / 4) {
    pen.fillText(ago ? `−${ago / 1000} s` : "now", x(now - ago), height - 7);
  }
}

async function refresh() {
  const doneBefore = requestsDone;
  const status = await (await fetch(`/api/status?seen=${linesSeen}`)).json();
  if (status.server_id !== serverId) {
    meetServer(status);
    return refresh();
  }
  showAxis(status);
  showPins(status);
  if (!requestsUnderWay && requestsDone === doneBefore) showSwitches(status);
  showLines(status);
  await showScript(status.script);
}

async function poll() {
  const online = await refresh().then(() => true, () => false);
  $("offline").hidden = online;
  document.querySelector("main").classList.toggle("stale", !online);
  setTimeout(poll, online && !document.hidden ? POLL_MS : RETRY_MS);
}

$("upload").onclick = () => $("file").click();
$("file").onchange = async () => {
  const [file] = $("file").files;
  if (!file) return;
  const body = new FormData();
  body.append(UPLOAD_FIELD, new Blob([file], { type: "text/x-python" }), file.name);
  await request("/program.html", { method: "POST", body });
  $("file").value = "";
};
$("start").onclick = () => request("/program.html?codeAct=3");
$("stop").onclick = () => request("/program.html?codeAct=4");
$("autostart").onchange = () => act("autostart", { on: $("autostart").checked });
$("inject").onclick = () => act("fault", { name: $("fault").value, lasting: $("lasting").checked });
for (const name of ["store", "clear-fault", "power-cycle"]) $(name).onclick = () => act(name);
$("refgo").onsubmit = (event) => {
  event.preventDefault();
  const text = $("command").value.trim();
  if (text) act("refgo", { text });
  $("command").select();
  $("console").scrollTop = $("console").scrollHeight;
};
poll();

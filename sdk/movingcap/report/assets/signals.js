// The recorded data, and what it says at any time. Times are microseconds.

const run = JSON.parse(document.getElementById("data").textContent);
const SECOND = 1e6;
const INT32_RANGE = [-(2 ** 31), 2 ** 32];
run.end = Math.max(run.end, run.begin + 1000);

const itemsOf = (stretches) => stretches.flatMap((stretch) => stretch.items);
const count = (number) => number.toLocaleString("en");

/** Where an excerpt has holes: from, to, and how many items are missing. */
function gapsOf(stretches) {
  return stretches.slice(1).map((stretch, index) => (
    [stretches[index].items.at(-1)[0], stretch.items[0][0], stretch.skipped]
  ));
}

/** The index of the last item that begins at or before the time, or -1. */
function indexAt(items, time) {
  let low = 0, high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (items[middle][0] <= time) low = middle + 1; else high = middle;
  }
  return low - 1;
}

function clockText(time, digits = 3) {
  const scale = 10 ** digits;
  const seconds = Math.floor(time * scale / SECOND + 1e-6) / scale;
  if (run.end < 600 * SECOND) return `${seconds.toFixed(digits)} s`;
  const minutes = String(Math.floor(seconds / 60) % 60).padStart(2, "0");
  const rest = (seconds % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  return `${Math.floor(seconds / 3600)}:${minutes}:${rest}`;
}

function durationText(time) {
  if (time < 10000) return `${(time / 1000).toFixed(2)} ms`;
  return time < 600 * SECOND ? `${(time / SECOND).toFixed(3)} s` : clockText(time, 0);
}

function siteText(site) {
  const place = ([path, line]) => (
    run.files.length > 1 ? `${path.split(/[\\/]/).at(-1)}:${line}` : line
  );
  if (site === null) return "";
  return (run.files.length > 1 ? "" : "line ") + run.sites[site].map(place).join(" ← ");
}

function moveText([time, end, start, goal, completed]) {
  const took = end === null ? ", under way" : (
    `${completed ? (goal.startsWith("to") ? " in" : " for") : ", cut short after"} ${durationText(end - time)}`
  );
  return `move from ${start} ${goal}${took}`;
}

/** Position, velocity and current within one piece of the motion. */
function evaluate(piece, time) {
  const [start, duration, p, v, a, j, scale, firstCurrent, lastCurrent, ...range] = piece;
  const [lowest, span] = range.length ? range : INT32_RANGE;
  const t = (time - start) / SECOND;
  const position = p + t * (v + t * (a / 2 + t * j / 6));
  return [
    position - Math.floor((position + 0.5 - lowest) / span) * span,
    // A recording has the first and the last measured velocity in place of the scale.
    scale.length ? scale[0] + (scale[1] - scale[0]) * (time - start) / duration : (v + t * (a + t * j / 2)) * scale,
    firstCurrent + (lastCurrent - firstCurrent) * (time - start) / duration,
  ];
}

class Drive {
  constructor(recorded) {
    Object.assign(this, recorded);
    this.allPieces = itemsOf(this.pieces);
    this.allMoves = itemsOf(this.moves);
    this.label = this.name ? `${this.name}: ` : "";
    this.recorded &&= new Drive({ ...this.recorded, name: "recorded" });
    this.hasCurrent = this.sampled || this.recorded?.hasCurrent || this.bands.some((band) => band[4] || band[5]);
  }

  signalsAt(time) {
    const piece = this.allPieces[indexAt(this.allPieces, time)];
    return piece && time <= piece[0] + piece[1] ? evaluate(piece, time) : null;
  }

  /** Points of the exact curves, each [time, position, velocity, current]; null breaks the line. */
  curve(from, to, columns) {
    const points = [], step = (to - from) / columns, pieces = this.allPieces;
    let reached = null;
    for (let index = Math.max(0, indexAt(pieces, from)); pieces[index]?.[0] <= to; index++) {
      const piece = pieces[index];
      const first = Math.max(from, piece[0]), last = Math.min(to, piece[0] + piece[1]);
      if (last < first) continue;
      if (reached !== null && piece[0] > reached) points.push(null);
      const steps = piece[3] || piece[4] || piece[5] ? Math.ceil((last - first) / step) || 1 : 1;
      for (let k = 0; k <= steps; k++) {
        const time = first + (last - first) * k / steps;
        points.push([time, ...evaluate(piece, time)]);
      }
      reached = piece[0] + piece[1];
    }
    return points;
  }

  /** The stretches of time that are known only in outline, or too dense to draw as a line. */
  outlined(from, to, columns) {
    const pieces = indexAt(this.allPieces, to) - indexAt(this.allPieces, from);
    const dense = pieces > 4 * columns && (to - from) / this.bandWidth > 150;
    const gaps = dense ? [[from, to]] : gapsOf(this.pieces);
    return { dense, gaps: gaps.filter(([first, last]) => first < to && last > from) };
  }
}

const drives = run.drives.map((recorded) => new Drive(recorded));
/** With the recordings that they are laid over. */
const everyDrive = drives.flatMap((drive) => drive.recorded ? [drive, drive.recorded] : [drive]);

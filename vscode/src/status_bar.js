// The drive's address and state, and the Stop button.
"use strict";

const vscode = require("vscode");
const { titleOf } = require("./target");
const { asLabel } = require("./text");

/**
 * What is known of a drive: its state, or an `error`, or only a `note`.
 * @typedef {object} Reading
 * @property {string} [state]
 * @property {boolean} [moving]
 * @property {number} [position]
 * @property {string[]} [faults]
 * @property {string} [script]
 * @property {string} [error]
 * @property {string} [note]
 * @property {Date} [time] When it was true. Absent if it is kept up to date.
 */

const ALARM = new vscode.ThemeColor("statusBarItem.errorBackground");
const LONGEST_TITLE = 60;

class StatusBar {
  // Stop is to the left, so that it stays in its place when the text changes.
  #stop = item("stop", "MovingCap Stop", "movingcap.stop", -1);
  #drive = item("drive", "MovingCap Drive", "movingcap.menu", -2);

  constructor() {
    this.#stop.text = "$(debug-stop) Stop";
    this.#stop.backgroundColor = new vscode.ThemeColor("statusBarItem.warningBackground");
  }

  dispose() {
    this.#stop.dispose();
    this.#drive.dispose();
  }

  /**
   * @param {import("./target").Target | undefined} target
   * @param {Reading} reading
   */
  show(target, reading) {
    const bar = this.#drive;
    if (target) {
      // Of a long name, the start is cut. The address must stay in view.
      const title = titleOf(target);
      bar.text = `$(plug) ${asLabel(`${title.slice(-LONGEST_TITLE)}: ${summary(reading)}`)}`;
      bar.tooltip = [`MovingCap: ${title}`, reading.error, ...(reading.faults ?? [])]
        .filter(Boolean)
        .join("\n");
      this.#stop.tooltip = `Stop the script and the axis of ${title}. This is no emergency stop.`;
      this.#stop.show();
    } else {
      bar.text = "$(plug) MovingCap: no drive";
      bar.tooltip = "MovingCap's commands";
      this.#stop.hide();
    }
    bar.backgroundColor = reading.error || reading.faults?.length ? ALARM : undefined;
    bar.show();
  }
}

/**
 * @param {string} id
 * @param {string} name
 * @param {string} command
 * @param {number} priority
 */
function item(id, name, command, priority) {
  const made = vscode.window.createStatusBarItem(id, vscode.StatusBarAlignment.Left, priority);
  return Object.assign(made, { name, command });
}

/** @param {Reading} reading */
function summary({ state, moving, position, script, error, note, time }) {
  const parts = state
    ? [state, moving ? "moving" : `at ${position}`, script && `script ${script}`]
    : [note ?? (error ? "no answer" : "state not read")];
  const clock = time?.toLocaleTimeString([], { timeStyle: "medium" });
  return parts.filter(Boolean).join(", ") + (clock ? ` (as of ${clock})` : "");
}

module.exports = { StatusBar };

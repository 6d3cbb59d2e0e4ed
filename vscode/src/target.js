// A drive's address and ports, as the SDK has resolved them.
"use strict";

/**
 * @typedef {object} Target
 * @property {string | null} name In the project file.
 * @property {string} address HOST or HOST:HTTP-PORT.
 * @property {number} refgo_port
 * @property {number} console_port
 */

/**
 * Commands get the address and never the name. So the drive that is shown is the one that is
 * contacted, whatever has happened to the project file since.
 * @param {Target} target
 */
function flagsFor(target) {
  return [
    `--drive=http://${target.address}`,
    `--refgo-port=${target.refgo_port}`,
    `--console-port=${target.console_port}`,
  ];
}

/**
 * @param {Target | undefined} one
 * @param {Target | undefined} other
 */
function isSameDrive(one, other) {
  return Boolean(one && other && flagsFor(one).join() === flagsFor(other).join());
}

/** @param {Target} target */
function titleOf(target) {
  return target.name ? `${target.name} (${target.address})` : target.address;
}

module.exports = { flagsFor, isSameDrive, titleOf };

// The drive that the user has chosen, and the commands that contact it. The rules:
//
// 1. There is no default drive, and opening a window contacts none.
// 2. A real drive is read only when the user acts. It may serve one RefGo client only, and a script
//    that taps RefGo sees each of our questions as a command.
// 3. An upload asks first, unless it goes to the virtual drive that this window has started.
// 4. Stop asks nothing, waits for nothing, and also ends an upload that has not yet got so far.
"use strict";

const os = require("node:os");
const vscode = require("vscode");
const { Job } = require("./job");
const { supervised } = require("./sdk");
const { StatusBar } = require("./status_bar");
const { flagsFor, isSameDrive, titleOf } = require("./target");
const { Failure, asLabel, inform, showFailure } = require("./text");
const { VirtualDrive } = require("./virtual_drive");
const workspace = require("./workspace");

/** @typedef {import("./target").Target} Target */
/** @typedef {import("./status_bar").Reading} Reading */

const STOPS_THE_OLD = "The drive's present script is stopped and replaced.";
const MOVES = "The new one starts at once: THE AXIS CAN MOVE.";
const UPLOADS = {
  upload: {
    title: "Upload",
    flags: [],
    effects: "Its axis is stopped. The new one is not started.",
  },
  uploadAndStart: { title: "Upload and Start", flags: ["--start"], effects: MOVES },
  uploadWithAutostart: {
    title: "Upload, Start and Store",
    flags: ["--start", "--autostart"],
    effects: `${MOVES} It is stored with ALL current parameters, and starts at every power-on.`,
  },
};
const SKIP_TESTS = "--skip-tests";
const CHOOSE_DRIVE = { title: "Choose Drive", command: "movingcap.chooseDrive" };

class Drive {
  #bar = new StatusBar();
  #console = vscode.window.createOutputChannel("MovingCap Drive Logs");
  /** @type {Target | undefined} */
  #target;
  /** @type {VirtualDrive | undefined} */
  #virtual;
  /** @type {Promise<VirtualDrive> | undefined} */
  #virtualStarting;
  /** @type {{ reader?: Job, logs?: Job, upload?: Job, stop?: Job }} Those under way. */
  #jobs = {};
  /** Counts the clicks on Stop, so that an upload can tell whether one has come in between. */
  #stops = 0;

  /**
   * @param {import("./sdk").Sdk} sdk
   * @param {import("./runner").Runner} runner
   * @param {vscode.Memento} memory
   */
  constructor(sdk, runner, memory) {
    this.sdk = sdk;
    this.runner = runner;
    this.memory = memory;
    this.#target = memory.get("drive");
  }

  dispose() {
    this.#bar.dispose();
  }

  /** @param {Reading} reading */
  show(reading = {}) {
    this.#bar.show(this.#target, reading);
  }

  get #isVirtual() {
    return Boolean(this.#virtual?.isRunning && isSameDrive(this.#target, this.#virtual.target));
  }

  get #isBusy() {
    return Boolean(this.#jobs.upload || this.#jobs.stop);
  }

  /**
   * @param {"reader" | "logs" | "upload" | "stop"} role
   * @param {Job} job
   */
  async #await(role, job) {
    this.#jobs[role] = job;
    const code = await job.done;
    if (this.#jobs[role] === job) delete this.#jobs[role];
    return code;
  }

  // Choosing

  async choose() {
    const before = this.#target;
    await this.#askForDrive();
    if (this.#target !== before) await this.#read({ once: true });
  }

  /** The chosen drive. If there is none, the user is asked, and may decline. */
  async #chosen() {
    if (!this.#target) await this.#askForDrive();
    return this.#target;
  }

  async #askForDrive() {
    // An address must still be accepted while the project file is broken: it may be one to stop.
    const project = await workspace.currentProject(this.sdk).catch((error) => {
      showFailure(error);
      return undefined;
    });
    const named = (project?.drives ?? []).map((drive) => ({
      label: asLabel(drive.name ?? ""),
      description: asLabel(drive.error ?? drive.address),
      act: async () => {
        if (drive.error) throw new Failure(drive.error);
        await this.#use(drive);
      },
    }));
    const items = [
      {
        label: "$(vm) Virtual drive",
        description: "starts one on this PC",
        act: () => this.startVirtual(),
      },
      ...named,
      { label: "$(edit) Enter an address", act: () => this.#askForAddress() },
      { label: "$(close) No drive", act: () => this.#use(undefined) },
    ];
    const chosen = await vscode.window.showQuickPick(items, { title: "Which drive?" });
    await chosen?.act();
  }

  async #askForAddress() {
    const text = await vscode.window.showInputBox({
      title: "The drive's address",
      prompt: "HOST or HOST:HTTP-PORT. For other ports, name the drive in pyproject.toml.",
      ignoreFocusOut: true,
    });
    if (text?.trim()) await this.#use(await this.sdk.ask("address", text));
  }

  /** @param {Target | undefined} target */
  async #use(target) {
    // Stop must go on meaning the drive that an upload is working with.
    if (this.#isBusy) throw new Failure("a command is still working with the present drive.");
    this.endListening();
    this.#target = target;
    this.show();
    await this.memory.update("drive", this.#isVirtual ? undefined : target);
  }

  // The virtual drive

  async startVirtual() {
    if (!this.#virtual?.isRunning) {
      this.#virtualStarting ??= this.#powerOn().finally(() => (this.#virtualStarting = undefined));
      this.#virtual = await this.#virtualStarting;
    }
    await this.#use(this.#virtual.target);
  }

  async #powerOn() {
    await workspace.saveFiles();
    const folder = (await workspace.currentProject(this.sdk))?.folder ?? os.homedir();
    const options = workspace.simulatorArguments("sim", folder);
    const virtual = await VirtualDrive.start(await this.sdk.python(), options, folder);
    if (virtual.job.errors) inform(virtual.job.errors);
    virtual.watch((reading) => this.#isVirtual && !this.#isBusy && this.show(reading));
    virtual.job.done.then(() => {
      if (isSameDrive(this.#target, virtual.target)) {
        this.endListening();
        this.#target = undefined;
        this.show();
      }
      if (!virtual.job.ended) {
        showFailure(new Failure(`the virtual drive has ended. ${virtual.job.errors}`));
      }
    });
    return virtual;
  }

  async openVirtual() {
    const virtual = this.#virtual;
    if (!virtual?.isRunning) throw new Failure("start the virtual drive first.");
    await vscode.env.openExternal(vscode.Uri.parse(`http://${virtual.target.address}/`));
  }

  async endVirtual() {
    await this.#virtual?.job.end();
  }

  // Looking

  async readState() {
    if (await this.#chosen()) await this.#read({ once: true });
  }

  async watchState() {
    const target = await this.#chosen();
    if (!target || this.#isVirtual) return;
    const detail =
      "It is asked over RefGo about twice a second. That can keep a PLC or another client from " +
      "the port, and a script that uses refgo.open sees the questions as commands.";
    if (await confirm(`Watch the state of ${titleOf(target)}?`, detail, "Watch")) {
      if (target === this.#target) await this.#read({ once: false });
    }
  }

  /** Watching ends at the first question that gets no answer. */
  async #read(/** @type {{ once: boolean }} */ { once }) {
    const python = await this.sdk.python();
    await this.#jobs.reader?.end();
    const target = this.#target;
    if (!target || this.#isVirtual || this.#isBusy || this.#jobs.reader) return;
    /** @type {Reading} */
    let reading = { note: "reading…" };
    this.show(reading);
    const words = ["movingcap", "status", "--json", ...(once ? [] : ["--watch"])];
    const job = new Job(python, supervised(...words, ...flagsFor(target)), {
      cwd: os.homedir(),
      onJson: (status) => {
        if (job.ended) return;
        reading = readingOf(status);
        if (reading.error) job.end();
        else if (!once) this.show(reading);
      },
    });
    const code = await this.#await("reader", job);
    if (code !== 0 && !job.ended) reading = { error: job.complaint ?? job.errors };
    if (target !== this.#target || this.#isBusy) return;
    this.show(reading.note ? {} : { ...reading, time: new Date() });
    if (reading.error) throw new Failure(reading.error);
  }

  async showLogs() {
    const target = await this.#chosen();
    if (!target) return;
    // In the project, tracebacks are mapped to its files. They show without that, too.
    const [cwd = os.homedir()] = await workspace.projectFolders();
    const python = await this.sdk.python();
    // A new listener each time, since a drive may forget the old one at a power cycle.
    await this.#jobs.logs?.end();
    if (target !== this.#target || this.#jobs.logs) return;
    this.#console.replace(`The console of ${titleOf(target)}\n`);
    this.#console.show(true);
    const words = supervised("movingcap", "logs", ...flagsFor(target));
    const job = new Job(python, words, { cwd, output: this.#console });
    this.#await("logs", job).then(() => {
      this.#console.appendLine("No longer listening.");
      if (!job.ended) showFailure(new Failure(job.complaint ?? "the logs have ended."));
    });
  }

  endListening() {
    this.#jobs.reader?.end();
    this.#jobs.logs?.end();
  }

  // Changing

  /** @param {keyof typeof UPLOADS} command */
  async upload(command, { skipTests = false } = {}) {
    const { title, flags, effects } = UPLOADS[command];
    const stops = this.#stops;
    this.runner.requireIdle();
    const script = await workspace.currentScript(this.sdk);
    const target = script && (await this.#chosen());
    if (!script || !target) return;
    if (!this.#isVirtual) {
      requireStillNamed(target, script.project);
      const question = `Upload ${script.name} to the drive ${titleOf(target)}?`;
      const detail = `${STOPS_THE_OLD} ${effects}${skipTests ? " The tests are skipped." : ""}`;
      if (!(await confirm(question, detail, title))) return;
    }
    const python = await this.sdk.python();
    await this.#jobs.reader?.end();
    if (stops !== this.#stops || this.#isBusy || target !== this.#target) {
      throw new Failure("nothing was uploaded: Stop was used, or another drive chosen.");
    }
    const words = ["movingcap", "upload", script.file, ...flagsFor(target), ...flags];
    if (skipTests) words.push(SKIP_TESTS);
    const options = { cwd: script.project.folder, changesDrive: true };
    const job = this.runner.start(title, python, words, options);
    this.show({ note: "uploading…" });
    const code = await this.#await("upload", job);
    if (stops !== this.#stops) return; // What the drive does now is for Stop to tell.
    if (code !== 0) {
      this.show({ note: "upload not finished", error: job.complaint, time: new Date() });
      if (job.ended && !job.complaint) return;
      const again = { command: `movingcap.${command}`, arguments: [{ skipTests: true }] };
      throw new Failure(
        job.complaint ?? "the upload failed. The output tells more.",
        job.complaint?.includes(SKIP_TESTS) ? { title: "Skip the Tests", ...again } : undefined,
      );
    }
    const started = command !== "upload";
    inform(`uploaded ${script.name}, and ${started ? "started" : "did not start"} it.`);
    // The new script may tap RefGo, so it is not disturbed by a reading.
    if (started) this.show({ note: "script started", time: new Date() });
    else await this.#read({ once: true });
  }

  async stop() {
    this.#stops += 1;
    const uploadEnded = this.#jobs.upload?.end();
    this.#jobs.reader?.end();
    const target = await this.#chosen();
    if (!target) return;
    const python = await this.sdk.lastWorkingPython();
    if (this.#jobs.stop) return;
    await this.#stop(python, target);
    // An upload that has succeeded all the same may have started its script after our stop.
    if ((await uploadEnded) === 0) await this.#stop(python, target);
    await this.#read({ once: true });
  }

  /**
   * @param {string} python
   * @param {Target} target
   */
  async #stop(python, target) {
    const { output } = this.runner;
    output.appendLine(`> movingcap stop ${flagsFor(target).join(" ")}`);
    // It runs outside the project, whose file may be broken, and nothing can cancel it.
    const options = { cwd: os.homedir(), changesDrive: true, output };
    const job = new Job(python, ["movingcap", "stop", ...flagsFor(target)], options);
    this.show({ note: "stopping…" });
    if ((await this.#await("stop", job)) !== 0) {
      const error = job.complaint ?? job.errors;
      this.show({ note: "NOT STOPPED", error, time: new Date() });
      output.show(true);
      throw new Failure(`${titleOf(target)} MAY NOT HAVE STOPPED: ${error}`);
    }
    // A warning can be that the axis has been switched off, and no longer holds its load.
    if (job.errors) output.show(true);
    this.show({ note: "stopped", time: new Date() });
  }
}

/**
 * @param {string} question
 * @param {string} detail
 * @param {string} button
 */
async function confirm(question, detail, button) {
  const answer = await vscode.window.showWarningMessage(question, { modal: true, detail }, button);
  return answer === button;
}

/**
 * The name may have been given to another drive since it was chosen, or belong to another project.
 * @param {Target} target
 * @param {import("./workspace").Project} project
 */
function requireStillNamed(target, project) {
  const now = project.drives.find((drive) => drive.name === target.name);
  if (target.name && !isSameDrive(target, now)) {
    const message = `this project has no drive ${titleOf(target)}, so nothing was uploaded.`;
    throw new Failure(message, CHOOSE_DRIVE);
  }
}

/**
 * @param {any} status A line of `movingcap status --json`.
 * @returns {Reading}
 */
function readingOf(status) {
  if (status.error) return { error: status.error };
  const { running } = status.script;
  return { ...status, script: running === null ? undefined : running ? "running" : "stopped" };
}

module.exports = { Drive };

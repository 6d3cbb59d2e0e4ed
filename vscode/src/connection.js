// JSON-RPC over a child's standard input and output, framed as the Language Server Protocol has it:
// a header `Content-Length: BYTES`, an empty line, and that many bytes of JSON.
"use strict";

const END_OF_HEADER = "\r\n\r\n";
const METHOD_NOT_FOUND = -32601;
/** The text has changed since, or the editor has lost interest. Neither is a fault. */
const OUTDATED = new Set([-32800, -32801, -32802]);

class Connection {
  #unread = Buffer.alloc(0);
  #lastId = 0;
  /** @type {Map<number, (result: any) => void>} */
  #waiting = new Map();
  #closed = false;

  /**
   * @param {import("node:stream").Readable} input
   * @param {import("node:stream").Writable} output
   * @param {Record<string, (params: any) => unknown>} handlers For the server's messages.
   * @param {(message: string) => void} log
   */
  constructor(input, output, handlers, log) {
    this.output = output;
    this.handlers = handlers;
    this.log = log;
    input.on("data", (data) => this.#receive(data));
    input.on("close", () => {
      this.#closed = true;
      for (const settle of this.#waiting.values()) settle(null);
    });
    output.on("error", (error) => log(`Cannot write to the server: ${error.message}`));
  }

  /**
   * @param {string} method
   * @param {unknown} [params]
   */
  notify(method, params) {
    this.#send({ method, params });
  }

  /**
   * The result. After an error, which is logged, or the server's end, it is null.
   * @param {string} method
   * @param {unknown} [params]
   * @param {import("vscode").CancellationToken} [token]
   * @returns {Promise<any>}
   */
  async request(method, params, token) {
    if (this.#closed) return null;
    const id = ++this.#lastId;
    const result = new Promise((resolve) => this.#waiting.set(id, resolve));
    this.#send({ id, method, params });
    const listener = token?.onCancellationRequested(() => this.notify("$/cancelRequest", { id }));
    return result.finally(() => {
      this.#waiting.delete(id);
      listener?.dispose();
    });
  }

  /** @param {object} message */
  #send(message) {
    if (!this.output.writable) return;
    const body = JSON.stringify({ jsonrpc: "2.0", ...message });
    this.output.write(`Content-Length: ${Buffer.byteLength(body)}${END_OF_HEADER}${body}`);
  }

  /** @param {Buffer} data Any piece of the stream: part of a message, or several. */
  #receive(data) {
    this.#unread = Buffer.concat([this.#unread, data]);
    for (;;) {
      const end = this.#unread.indexOf(END_OF_HEADER);
      if (end < 0) return;
      // Whatever else stands before it, such as a line that a start-up file printed, is passed over.
      const header = this.#unread.toString("latin1", 0, end);
      const length = Number(/Content-Length: *(\d+)/i.exec(header)?.[1] ?? 0);
      const start = end + END_OF_HEADER.length;
      if (this.#unread.length < start + length) return;
      const body = this.#unread.toString("utf8", start, start + length);
      this.#unread = this.#unread.subarray(start + length);
      try {
        this.#dispatch(JSON.parse(body));
      } catch (error) {
        this.log(`Cannot handle a message from the server: ${error}`);
      }
    }
  }

  /** @param {any} message */
  #dispatch({ id, method, params, result, error }) {
    if (method === undefined) {
      if (error && !OUTDATED.has(error.code)) this.log(`The server failed: ${error.message}`);
      this.#waiting.get(id)?.(result ?? null);
    } else if (Object.hasOwn(this.handlers, method)) {
      this.handlers[method](params);
      // None of the requests that we serve has a result.
      if (id !== undefined) this.#send({ id, result: null });
    } else if (id !== undefined) {
      this.#send({ id, error: { code: METHOD_NOT_FOUND, message: `${method} is not supported` } });
    }
  }
}

module.exports = { Connection };

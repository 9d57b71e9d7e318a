// The page's side of the worker. One call is under way at a time, and a newer one replaces it.

import { byId, say } from "../../trace/src/pictures/dom.js";
import { language } from "./state.js";

// A call that has taken this many milliseconds is not worth waiting for; starting a worker is about as slow.
const PATIENCE = 100;

class Engine {
  /** @type {Worker | undefined} */
  #worker;
  /** @type {Promise<unknown>} */
  #idle = Promise.resolve();
  /** @type {((reply?: any) => void) | undefined} */
  #settle;
  #calls = 0;

  /** The WebAssembly, which each worker compiles. */
  #module = new ArrayBuffer(0);
  #script = URL.createObjectURL(new Blob([byId("worker").textContent], { type: "text/javascript" }));

  /** Unpacks the module. @returns {Promise<void>} */
  async start() {
    const text = atob(byId("module").textContent);
    const packed = new Uint8Array(text.length).map((_, at) => text.charCodeAt(at));
    const unpacked = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
    this.#module = await new Response(unpacked).arrayBuffer();
  }

  /**
   * The reply of the module's function `name`, or nothing if the call is stopped or replaced.
   * @type {(name: string, text?: string, file?: Uint8Array) => Promise<any>}
   */
  async call(name, text = "", file = new Uint8Array()) {
    const start = new TextEncoder().encode(`${language()}\n${text}`);
    const bytes = new Uint8Array(start.length + file.length);
    bytes.set(start);
    bytes.set(file, start.length);
    const own = ++this.#calls;
    if (this.#settle) await Promise.race([this.#idle, new Promise((done) => setTimeout(done, PATIENCE))]);
    if (own !== this.#calls) return;
    this.stop();
    if (!this.#worker) {
      this.#worker = new Worker(this.#script);
      this.#worker.onmessage = ({ data: reply }) => this.#finish(reply);
      this.#worker.postMessage(this.#module);
    }
    this.#worker.postMessage({ name, bytes });
    /** @type {any} */
    const reply = await (this.#idle = new Promise((settle) => (this.#settle = settle)));
    if (own !== this.#calls) return;
    if (!reply?.brokeOff) return reply;
    return {
      error: `${say("error: the run broke off, most likely for lack of memory; try it with the command")} (${reply.brokeOff})`,
    };
  }

  /** @type {(reply?: any) => void} */
  #finish(reply) {
    this.#settle?.(reply);
    this.#settle = undefined;
  }

  /** Ends the call that is under way, if there is one. @type {() => void} */
  stop() {
    if (!this.#settle || !this.#worker) return;
    this.#worker.onmessage = null;
    this.#worker.terminate();
    this.#worker = undefined;
    this.#finish();
  }
}

export const engine = new Engine();

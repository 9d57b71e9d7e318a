// Calls the simulator off the page's thread. The first message is its module, and each later one is a call.
"use strict";

// The reader of workbooks comes with bindings to JavaScript, which nothing here calls.
const IMPORTS = new Proxy(
  {},
  {
    get: () =>
      new Proxy(
        {},
        {
          get: (_, name) => () => {
            throw new Error(`${String(name)} is not provided`);
          },
        },
      ),
  },
);

/** @type {ArrayBuffer} */
let code;
/** @type {any} */
let simulator;

/** @type {(message: MessageEvent<ArrayBuffer | {name: string, bytes: Uint8Array}>) => void} */
onmessage = ({ data: message }) => {
  if (message instanceof ArrayBuffer) return void (code = message);
  try {
    simulator ??= new WebAssembly.Instance(new WebAssembly.Module(code), IMPORTS).exports;
    // Addresses come back signed, and making room may move the memory.
    const room = simulator.make_room(message.bytes.length) >>> 0;
    new Uint8Array(simulator.memory.buffer).set(message.bytes, room);
    const length = simulator[message.name]() >>> 0;
    postMessage(
      JSON.parse(new TextDecoder().decode(new Uint8Array(simulator.memory.buffer, simulator.reply() >>> 0, length))),
    );
  } catch (error) {
    simulator = undefined;
    postMessage({
      brokeOff: String(error),
    });
  }
};

import { createRequire } from "node:module";
import { dirname, join } from "node:path";

export { connect } from "amqplib";

type OnFrame = (error: Error | null, frame?: { fields?: { replyText?: string } }) => void;

interface Internals {
  open(fields: object, onOpen: (error: Error | null) => void): void;
  step(onFrame: OnFrame): void;
}

const require = createRequire(import.meta.url);
const { prototype } = require(join(dirname(require.resolve("amqplib")), "lib/connection.js")).Connection as {
  prototype: Internals;
};
const { open, step } = prototype;

/**
 * When a virtual host turns a connection away, amqplib drops the broker's reason, and only that tells a connection limit
 * from a missing permission. This puts it in the error. It relies on amqplib's internals, which is why that is pinned.
 */
prototype.open = function (fields, onOpen) {
  let reason: string | undefined;
  this.step = (onFrame) =>
    step.call(this, (error, frame) => {
      reason = frame?.fields?.replyText;
      onFrame(error, frame);
    });
  open.call(this, fields, (error) => {
    if (reason && error?.message.includes("ConnectionOpenOk"))
      error.message = `The virtual host turned the connection away: ${reason}`;
    onOpen(error);
  });
};

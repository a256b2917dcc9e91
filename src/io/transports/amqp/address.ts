import { redactUrl } from "../../../base/log.ts";

export function addressOf(url: string, target: string): string {
  return `${redactUrl(url).replace(/\/$/, "")}/${target}`;
}

/** Whether `address` names this queue at one of these nodes, however the default port and the virtual host are spelled. */
export function isAddressOf(address: string, urls: readonly string[], queue: string): boolean {
  const node = address.slice(0, -queue.length - 1);
  if (address !== `${node}/${queue}` || !/^amqps?:\/\//.test(node) || !URL.canParse(node)) return false;
  return urls.some((url) => nodeOf(url) === nodeOf(node));
}

/** The two default ports of a host lead to the same broker. */
function nodeOf(url: string): string {
  const { protocol, hostname, port, pathname } = new URL(url);
  const isDefaultPort = port === (protocol === "amqps:" ? "5671" : "5672");
  const vhost = pathname.slice(1).replace(/%[0-7][\da-f]/gi, decodeURIComponent) || "/";
  return JSON.stringify([hostname.toLowerCase(), isDefaultPort ? "" : port, vhost]);
}

import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { waitFor } from "../support/wait.ts";

/** A chat tool on loopback. `status` is what it answers; with 0 it never does. */
export async function chatServer(status = 200) {
  const server = createServer(async (request, response) => {
    const post = { body: JSON.parse(await text(request)), headers: request.headers, status: chat.status };
    chat.posts.push(post);
    if (post.status) response.writeHead(post.status).end(`about ${request.url}`);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  const chat = {
    status,
    url: `http://127.0.0.1:${server.address().port}/hook/s3cret`,
    posts: [],
    accepted: () => chat.posts.filter((post) => post.status === 200).map(({ body }) => body.text),
    told: (pattern) => waitFor(() => chat.accepted().find((each) => pattern.test(each)), String(pattern)),
  };
  return chat;
}

export function recordingLog() {
  const lines = [];
  const keep = (fields, message) => void lines.push(`${message} ${JSON.stringify(fields)}`);
  return { lines, debug: keep, info: keep, warn: keep, error: keep };
}

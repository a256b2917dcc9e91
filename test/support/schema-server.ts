import { createServer } from "node:http";

/**
 * Serves `subjects`, each a list of versions, as a Confluent-compatible registry does. `intercept` may answer a request
 * itself, and then returns true.
 */
export async function startSchemaServer(subjects, intercept = (_request, _answer, _response) => false) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const answer = (body, status = 200, headers = {}) => {
      response.writeHead(status, { "content-type": "application/vnd.schemaregistry.v1+json", ...headers });
      response.end(typeof body === "string" ? body : JSON.stringify(body));
      return true;
    };
    requests.push(request);
    if (await intercept(request, answer, response)) return;
    const [, root, subject, , version] = request.url.split("?")[0].split("/").map(decodeURIComponent);
    const versions = subject !== undefined && Object.hasOwn(subjects, subject) ? subjects[subject] : undefined;
    if (root === "subjects" && subject === undefined) answer(Object.keys(subjects));
    else if (versions && version === undefined) answer(versions.map((_, at) => at + 1));
    else if (versions?.[version - 1]) answer({ subject, version: Number(version), ...versions[version - 1] });
    else answer({ error_code: 40401, message: "Subject not found." }, 404);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const stop = () => {
    server.close();
    server.closeAllConnections();
  };
  return { url: `http://127.0.0.1:${server.address().port}`, requests, stop };
}

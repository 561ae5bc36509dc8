// @ts-check
import { createServer } from "node:http";

const server = createServer((request, response) => {
  const query = new URLSearchParams(request.url?.split("?")[1]);
  response.setHeader("Content-Type", "text/plain; charset=utf-8");
  response.end(query.get("text"));
});
server.listen(0, "127.0.0.1", () => {
  const address = /** @type {import("node:net").AddressInfo} */ (server.address());
  console.log(address.port);
});

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { clientsPython, openSearchJsClient } from "./downloads.js";
import { ROOT } from "./tools.js";

const manual = readFileSync(join(ROOT, "docs/tagging.md"), "utf8");

/** The example that follows "With `client`" in the tagging page. */
function snippetFor(client) {
  const [, snippet] = new RegExp(`^With \`${client}\`.*\\n\\n\`\`\`\\w+\\n([^]*?)\`\`\``, "m").exec(manual) ?? [];
  if (!snippet) throw new Error(`docs/tagging.md has no example for ${client}`);
  return snippet;
}

/** Version 9 of the client needs telling that the server is version 8. */
const TYPE = "application/vnd.elasticsearch+json; compatible-with=8";

function inNode(name, from, url, query, headers = {}) {
  const setUp = `
    import { createRequire } from "node:module";
    const { Client } = createRequire(${JSON.stringify(`${from}/`)})("${name}");
    const client = new Client(${JSON.stringify({ node: url, headers, maxRetries: 0 })});
    const query = ${JSON.stringify(query)};
  `;
  return { command: process.execPath, args: ["--input-type=module"], input: setUp + snippetFor(name) };
}

async function inPython(name, importLine, url, query) {
  const setUp = `${importLine} as Client\nclient = Client("${url}", max_retries=0)\nquery = ${JSON.stringify(query)}\n`;
  return { command: await clientsPython(), args: [], input: setUp + snippetFor(name) };
}

/** For each client, a program that gives its example a `client` and a `query`. Run it in the project's root. */
export const JS_EXAMPLES = {
  "@elastic/elasticsearch": async (url, query) =>
    inNode("@elastic/elasticsearch", ROOT, url, query, { accept: TYPE, "content-type": TYPE }),
  "@opensearch-project/opensearch": async (url, query) =>
    inNode("@opensearch-project/opensearch", await openSearchJsClient(), url, query),
};

export const PYTHON_EXAMPLES = {
  elasticsearch: (url, query) => inPython("elasticsearch", "from elasticsearch import Elasticsearch", url, query),
  "opensearch-py": (url, query) => inPython("opensearch-py", "from opensearchpy import OpenSearch", url, query),
};

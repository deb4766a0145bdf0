const release = (product, version, java) => ({
  product,
  version,
  java,
  name: `${product === "opensearch" ? "OpenSearch" : "Elasticsearch"} ${version}`,
});

export const ES_6 = release("elasticsearch", "6.8.23", [11, 17]);
export const ES_7_5 = release("elasticsearch", "7.5.2", [11, 17]);
export const ES_7_10 = release("elasticsearch", "7.10.2", [11, 17]);
export const ES_7_17 = release("elasticsearch", "7.17.29", [11, 17]);
/** From 8.12 to 8.15, a shard's query runs in the pool `search_worker`, while a search thread waits for it. */
export const ES_8_15 = release("elasticsearch", "8.15.5", [17, 21]);
export const ES_8 = release("elasticsearch", "8.19.21", [17, 21]);
/** A node gets its shards of a search as one batch, unless it took the request itself. */
export const ES_9 = release("elasticsearch", "9.5.3", [21, 25]);
export const OS_1 = release("opensearch", "1.3.20", [11, 17]);
export const OS_2 = release("opensearch", "2.19.6", [11, 21]);
export const OS_3 = release("opensearch", "3.6.0", [21, 25]);

export const RELEASES = [ES_6, ES_7_5, ES_7_10, ES_7_17, ES_8_15, ES_8, ES_9, OS_1, OS_2, OS_3];

/** The releases that the server tests run on: all, or those whose version begins with `SERVER`, such as `8.15` or `7`. */
export function pickedReleases(wanted = process.env.SERVER) {
  if (!wanted) return RELEASES;
  const picked = RELEASES.filter(({ version }) => `${version}.`.startsWith(`${wanted}.`));
  if (picked.length > 0) return picked;
  const versions = RELEASES.map(({ version }) => version).join(", ");
  throw new Error(`SERVER=${wanted} matches no server. Give one of ${versions}, or its first one or two numbers.`);
}

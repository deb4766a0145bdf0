// What the Elasticsearch client imports from undici. Only its default connection, which we never make, uses them.
export const Pool = undefined;
export const buildConnector = undefined;

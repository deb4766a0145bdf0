// Imports the libraries that the bundle imports, in the same way, and then only sends a request.
import { Logger } from "@aws-lambda-powertools/logger";
import { Metrics } from "@aws-lambda-powertools/metrics";
import { Client } from "@elastic/elasticsearch";
import { distance } from "fastest-levenshtein";
import JSON5 from "json5";
import * as z from "zod";

export { handler } from "./bare-get.mjs";
export const libraries = [Logger, Metrics, Client, distance, JSON5, z.object, z.string];
export const onDemand = () => import("./libraries-on-demand.js");

import { expect, it } from "vitest";
import { ES_8, OS_2 } from "../rig/releases.js";
import { startServer } from "../rig/server.js";
import { byCaller, describeOn, useServers } from "./fixtures.js";

for (const release of [OS_2, ES_8]) {
  describeOn(release, `exports on ${release.name}`, () => {
    const rig = useServers(() => startServer(release));

    it("tells a scroll's first page and the pages of a point in time from other searches", async () => {
      const { server, workload, reap } = rig;
      const opening = release === OS_2 ? "_search/point_in_time" : "_pit";
      const opened = await server.api("POST", `/numbers/${opening}?keep_alive=5m`);
      const plain = { size: 1, query: workload.query() };
      const page = { ...plain, pit: { id: opened.pit_id ?? opened.id } };
      const lookalike = { ...plain, post_filter: { bool: { must_not: { term: { pit: "scroll[1m]" } } } } };
      const answers = [
        workload.send("first", "/numbers/_search?scroll=1m", plain),
        workload.send("pit", "/_search", page),
        workload.send("many", "/_msearch", `{"index":"numbers"}\n{"size":0}\n{}\n${JSON.stringify(page)}\n`),
        workload.send("plain", "/numbers/_search", lookalike),
      ];
      const first = await Promise.race([workload.running(4), ...answers]);
      expect(first, first.text).toHaveLength(4);

      const { audit, metrics } = await reap({
        REAPER_LIMITS: "*=1s",
        REAPER_RULES: '[{"name":"exports","kind":"export","limit":"1s"}]',
        REAPER_DRY_RUN: "true",
      });
      const cut = { export: true, rule: "exports" };
      expect(byCaller(audit)).toMatchObject({
        first: { ...cut, kind: "search" },
        pit: { ...cut, kind: "search" },
        many: { ...cut, kind: "msearch" },
        plain: { rule: "*" },
      });
      expect(byCaller(audit).plain.export).toBeUndefined();
      expect(metrics.SearchesInDoubt).toBe(0);
    });
  });
}

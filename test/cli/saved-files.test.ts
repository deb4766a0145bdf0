import { describe, expect, it } from "vitest";
import { readSavedListing } from "../../cli/saved-listing.js";
import { parentsOfSavedListing } from "../../functions/reaper/search/searches.js";
import { parseEnvFile } from "../../functions/reaper/settings/env-file.js";
import { decodeText } from "../../functions/reaper/text.js";

const utf16 = (text) => Buffer.from(text, "utf16le");
const crlf = (text) => text.replaceAll("\n", "\r\n");
const ENCODINGS = [
  ["UTF-8 with a mark and CRLF", (text) => Buffer.from(`\uFEFF${crlf(text)}`)],
  ["UTF-16 from PowerShell", (text) => utf16(`\uFEFF${crlf(text)}`)],
  ["big-endian UTF-16", (text) => utf16(`\uFEFF${text}`).swap16()],
  ["UTF-16 with no mark", utf16],
];

describe("a saved task list", () => {
  const common = {
    node: "n1",
    type: "transport",
    start_time_in_millis: 1,
    running_time_in_nanos: 9e10,
    cancellable: true,
  };
  const headers = { "X-Opaque-Id": '{"service":"café"}' };
  const top = {
    ...common,
    id: 1,
    action: "indices:data/read/search",
    headers,
    description: 'indices[a], source[{"q":"x\\\\\\"y"}] "z"',
  };
  const shard = { ...common, id: 2, action: "indices:data/read/search[phase/query]", parent_task_id: "n1:1", headers };
  const pretty = (value) => JSON.stringify(value, undefined, 2);
  const clean = pretty({ nodes: { n1: { name: "one", tasks: { "n1:1": top, "n1:2": shard } } } });
  const inConsole = (json) =>
    json.replace(/: ("(?:[^"\\]|\\.)*")/g, (whole, text) =>
      text.includes('\\"') ? `: """${JSON.parse(text)}"""` : whole,
    );
  const kibana = inConsole(clean);
  const read = (content) => {
    const { forest } = readSavedListing(Buffer.from(content), "The file");
    return forest.roots.map((root) => forest.tree(root));
  };

  it("is read", () => {
    expect(read(clean)).toMatchObject([
      [{ id: "n1:1", opaqueId: headers["X-Opaque-Id"], description: top.description }, { id: "n1:2" }],
    ]);
  });

  it.each([
    ["group_by=none", JSON.stringify({ tasks: [top, shard] })],
    ["group_by=parents", pretty({ tasks: { "n1:1": { ...top, children: [shard] } } })],
    ["a bare array", pretty([top, shard])],
    [
      "curl -i",
      `HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nX-Opaque-Id: {"a":1}\r\ncontent-length: 9\r\n\r\n${clean}`,
    ],
    ["a terminal", `[me@host ~]$ curl localhost:9200/_tasks\n${clean}\n[me@host ~]$ `],
    ["Kibana's console", `# GET _tasks?detailed 200 OK\n#! a deprecation warning\n${kibana}`],
    ["Kibana's request line", `GET _tasks?detailed\n${kibana}`],
    ["jq '.nodes[].tasks[]'", `${pretty(top)}\n${pretty(shard)}\n`],
    ["jq -c", `${JSON.stringify(top)}\n${JSON.stringify(shard)}\n`],
    ["jq '.nodes[].tasks'", `${pretty({ "n1:1": top })}\n${pretty({ "n1:2": shard })}`],
    ["jq '.nodes[]'", [{ "n1:1": top }, { "n1:2": shard }].map((tasks) => pretty({ name: "a", tasks })).join("\n")],
    ["jq '.nodes'", pretty(JSON.parse(clean).nodes)],
    ["two look-ups", [top, shard].map((task) => pretty({ completed: false, task })).join("\n")],
    ["entries copied from a task map", `  "n1:1" : ${pretty(top)},\n  "n1:2" : ${pretty(shard)},\n`],
    ["a code fence", `Here it is:\n\`\`\`json\n${clean}\n\`\`\`\nThanks`],
    ["a page that indents with no-break spaces", clean.replaceAll(" ", "\u00A0").replaceAll("\n", "\u200B\n")],
    ["an editor, with commas left over", clean.replace(/([}"])(\n\s*})/g, "$1,$2")],
    ["a blog that curls quotes", clean.replace(/([\s{[])"/g, "$1“").replaceAll('"', "”")],
    ["a page's source", `<html><pre><code>${clean.replaceAll('"', "&quot;")}</code></pre></html>`],
    ["Latin-1 in a node's name", Buffer.from(clean.replaceAll("é", "\\u00e9").replace('"one"', '"né"'), "latin1")],
    ...ENCODINGS.map(([name, encode]) => [name, encode(kibana)]),
  ])("gives the same from %s", (_, content) => expect(read(content)).toEqual(read(clean)));

  it.each([
    'FROM logs | WHERE MATCH(message, """a "b" c""", {"operator": "AND"})',
    'FROM logs | WHERE QSTR("""x""", {"default_field": """m""", "boost": 2})\n| WHERE a LIKE """*x"""',
    'ROW a = """x""", b = """y"""',
  ])("gives from Kibana's console the query %j, which has triple quotes of its own", (description) => {
    const tasks = [1, 2].map((id) => ({ id, action: "indices:data/read/esql", description, ...common, headers }));
    const inOrder = tasks.map(({ node, type, ...task }) => ({ node, type, ...task }));
    const copied = inConsole(pretty({ tasks: inOrder }));
    expect(read(copied)).toEqual(read(pretty({ tasks })));
    expect(() => read(inConsole(pretty({ tasks })))).toThrow("turn off triple quotes");
  });

  it.each([
    { nodes: { n1: { name: "one", roles: "data master", tasks: "@{n1:1=; n1:2=}" } } },
    { nodes: { n1: { name: "one", tasks: "System.Management.Automation.OrderedHashtable" } } },
    { nodes: { oTUltX4IQMOUUVeiohTt8A: "@{name=one; tasks=}" } },
    { nodes: { n1: { name: "one", tasks: { "n1:1": "@{node=n1; id=1}" } } } },
    { tasks: [{ ...top, headers: "@{X-Opaque-Id=api}" }] },
    { tasks: { "n1:1": { ...top, children: ["@{node=n1; id=2}"] } } },
  ])("advises -Depth for what ConvertTo-Json has cut (%#)", (body) =>
    expect(() => read(pretty(body))).toThrow("add -Depth 20"),
  );

  it("may be a single task", () =>
    expect(read(pretty({ completed: false, task: top }))).toEqual([[read(clean)[0][0]]]));

  it.each([pretty(top), `"n1:1": ${pretty(top)}`, pretty({ "n1:1": top })])("may be one bare task (%#)", (content) =>
    expect(read(content)).toEqual([[read(clean)[0][0]]]),
  );

  const withByte = (byte, description) =>
    Buffer.from(pretty({ ...top, headers: {}, description }).replace("?", String.fromCharCode(byte)), "latin1");

  it.each([0xe9, 0x09, 0x0a, 0x1b])("may have the stray byte %d in a query, but not in an index name", (byte) => {
    expect(read(withByte(byte, 'indices[a], source[{"q":"x?y"}]'))).toMatchObject([
      [{ id: "n1:1", description: expect.stringMatching(/^indices\[a], source\[\{"q":"x.y"}]$/s) }],
    ]);
    expect(() => read(withByte(byte, "indices[led?ger], source[{}]"))).toThrow("an index");
  });

  it("has its no-break spaces undone in a caller too, when a description shows that a page put them there", () => {
    const task = { ...top, headers: { "X-Opaque-Id": "my app" }, description: "indices[a], search_type[Q], source[]" };
    expect(read(JSON.stringify(task).replaceAll(" ", "\u00A0"))).toEqual(read(pretty(task)));
    expect(read(pretty(task).replace("], ", "],\u00A0 "))[0][0].description).toMatch(/^indices\[a], /);
  });

  it("keeps a comma inside a text when one outside is left over", () => {
    const opaqueId = '{service:"a",}';
    expect(read(`[${pretty({ ...top, headers: { "X-Opaque-Id": opaqueId } })},]`)).toMatchObject([[{ opaqueId }]]);
  });

  it("keeps a sound caller as it is, whatever it looks like", () => {
    const opaqueId = "“action”\u00A0<pre>&quot;";
    expect(read(pretty({ ...top, headers: { "X-Opaque-Id": opaqueId } }))).toMatchObject([[{ opaqueId }]]);
  });

  it("gets a warning when it shows no headers, and none when they are empty", () => {
    const warningsFor = (headers) => {
      const warnings = [];
      readSavedListing(Buffer.from(pretty({ ...top, headers })), "The file", (warning) => warnings.push(warning));
      return warnings;
    };
    expect([warningsFor(undefined), warningsFor({})]).toEqual([[expect.stringContaining("shows no headers")], []]);
  });

  it.each([
    [{ description: "async_search{indices[a], source[{}]}" }, "gone"],
    [{ action: "indices:data/read/opendistro/asynchronous_search" }, "gone"],
    [{}, "unanswered"],
    [{ description: "async_search{indices[a], source[{}]}", parent_task_id: "n2:9" }, "unanswered"],
  ])("that lacks the parent of %j takes it for %s", (task, is) => {
    const { forest } = readSavedListing(Buffer.from(pretty({ ...top, parent_task_id: "n1:9", ...task })), "The file");
    expect([...parentsOfSavedListing(forest).values()]).toMatchObject([{ is }]);
  });

  it.each([
    [`${pretty(top)}\n${pretty(shard).slice(0, 30)}`, "cut short"],
    [`${pretty(top).slice(30)}\n${pretty(shard)}`, "cut short"],
    [clean.slice(clean.indexOf('"n1:2"')), "cut short"],
    [`${pretty(top)}\n${pretty(top)}`, "several answers"],
    [`${pretty(top)}\n{"error":"timeout"}`, "an error (timeout)"],
    [clean.replace("café", "ca\nfé"), "not whole JSON"],
    ['[{"action":"indices:data/read/search","task_id":"n1:1","running_time":"1.5m"}]', "is from _cat/tasks"],
    ['{"id":"Fk","is_partial":true,"is_running":true}', "the result of a search"],
    ['{"tasks":[{"taskId":"n1:1"}]}', "own output"],
    [pretty({ tasks: [{ action: top.action, id: 1 }] }), "lacks node, running_time_in_nanos"],
    [pretty({ ...top, id: "1" }), 'the id of the first is "1", not a number'],
    [pretty({ ...top, running_time_in_nanos: null }), "the running_time_in_nanos of the first is null"],
    [clean.replaceAll('"', "'"), "printed by Python"],
    [" \n", "is empty"],
    [clean.slice(0, -40), "cut short"],
    [`${clean}\n${clean}`, "several answers"],
    ["<html><body>Log in</body></html>", "a web page"],
    ["indices:data/read/search n1:1 - transport", "_cat/tasks"],
    ['{"error":{"type":"security_exception"},"status":401}', "an error (security_exception)"],
    ['{"cluster_name":"x"}', "not a task list"],
    ['{"tasks":["@{node=n1; id=1}"]}', "-Depth"],
    [Buffer.from(clean, "latin1"), "not UTF-8"],
  ])("is refused with its cause (%#)", (content, cause) => expect(() => read(content)).toThrow(cause));
});

describe("a .env file", () => {
  const clean = 'REAPER_LIMITS=café=30s, *=1m\nREAPER_RULES=[{"name":"a"}]\nES_PASSWORD=a#b$c\\n\n';
  const expected = { REAPER_LIMITS: "café=30s, *=1m", REAPER_RULES: '[{"name":"a"}]', ES_PASSWORD: "a#b$c\\n" };
  const read = (content) => parseEnvFile(decodeText(Buffer.from(content)));

  it.each([
    ["plain lines", clean],
    [
      "comments, spaces and export",
      '# policy\n\n  export REAPER_LIMITS = café=30s, *=1m  # ours\nREAPER_RULES=\'[{"name":"a"}]\' # new\nES_PASSWORD="a#b$c\\n"',
    ],
    [
      "PowerShell and cmd",
      '$Env:REAPER_LIMITS = "café=30s, *=1m"\nSET REAPER_RULES="[{\\"name\\":\\"a\\"}]"\nES_PASSWORD=a#b$c\\n \n',
    ],
    ["quotes around quotes", clean.replace('[{"name":"a"}]', '"$&"')],
    ["old Mac line ends", clean.replaceAll("\n", "\r")],
    ...ENCODINGS.map(([name, encode]) => [name, encode(clean)]),
  ])("gives the same from %s", (_, content) => expect(read(content)).toEqual(expected));

  it("is refused with the cause when UTF-16 was appended", () => {
    const mixed = Buffer.concat([Buffer.from(clean), utf16("REAPER_DRY_RUN=true\r\n")]);
    expect(() => read(mixed)).toThrow("line 4 has zero bytes, as when PowerShell's >> adds UTF-16");
  });

  it("takes a quoted value of several lines", () => {
    expect(read('REAPER_LIMITS="\na=1s\nb=never\n"\nOTHER=5s1')).toEqual({
      REAPER_LIMITS: "\na=1s\nb=never\n",
      OTHER: "5s1",
    });
  });

  it.each([
    ["REAPER_DRY_RUN true", "line 1 is not NAME=value"],
    ["A=1\nREAPER_DRY_RUN: true", "line 2 is not NAME=value"],
    ["REAPER_LIMITS=*=1s,\nbilling=never", "line 2 looks like more of REAPER_LIMITS"],
    ["REAPER_LIMITS=*=1s\nes_export=never", "line 2 looks like more of REAPER_LIMITS"],
    ['REAPER_NODES="a\nREAPER_DRY_RUN="true"', 'opens "REAPER_NODES" is never closed'],
    ["REAPER_DRY_RUN=true\nREAPER_DRY_RUN=false", "a second time"],
    [Buffer.from(clean, "latin1"), "line 1 is not UTF-8"],
    ["ES_PASSWORD hunter2", "line 1"],
  ])("is refused with its cause (%#)", (content, cause) => {
    expect(() => read(content)).toThrow(cause);
    expect(() => read(content)).not.toThrow("hunter2");
  });
});

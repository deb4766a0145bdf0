import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { makeCertificates } from "./certificates.js";
import { run } from "./processes.js";
import { ES_8 } from "./releases.js";
import { startServer } from "./server.js";
import { ROOT } from "./tools.js";

/** Elasticsearch 8 with security on, behind TLS from a private CA. The rig's own requests log in as a superuser. */
export function startSecuredServer() {
  return startServer(ES_8, {
    settings: {
      "xpack.security.enabled": true,
      "xpack.security.autoconfiguration.enabled": false,
      "xpack.security.http.ssl.enabled": true,
      "xpack.security.http.ssl.certificate": "server.crt",
      "xpack.security.http.ssl.key": "server.key",
    },
    async prepare({ home, env }) {
      const { ca, server } = await makeCertificates();
      writeFileSync(join(home, "config/server.crt"), server.cert);
      writeFileSync(join(home, "config/server.key"), server.key);
      await run(
        "bash",
        [join(home, "bin/elasticsearch-users"), "useradd", "rig", "-p", "rig-password", "-r", "superuser"],
        { env },
      );
      await installAnalysisPlugin(home, env.JAVA_HOME);
      return { scheme: "https", ca, headers: { authorization: `Basic ${btoa("rig:rig-password")}` } };
    },
  });
}

async function installAnalysisPlugin(home, javaHome) {
  const [classes, plugin] = [join(home, "../classes"), join(home, "plugins/pass-through")];
  mkdirSync(plugin);
  const source = join(ROOT, "test/rig/security/PassThroughAnalysis.java");
  await run(join(javaHome, "bin/javac"), ["-proc:none", "-cp", join(home, "lib/*"), "-d", classes, source]);
  await run(join(javaHome, "bin/jar"), ["cf", join(plugin, "plugin.jar"), "-C", classes, "."]);
  const descriptor = [
    "name=pass-through",
    "description=test",
    "version=1",
    "classname=PassThroughAnalysis",
    "java.version=17",
  ];
  writeFileSync(
    join(plugin, "plugin-descriptor.properties"),
    [...descriptor, `elasticsearch.version=${ES_8.version}`].join("\n"),
  );
}

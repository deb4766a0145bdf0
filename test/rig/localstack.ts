import { rmSync } from "node:fs";
import { join } from "node:path";
import { lambdaNode, localStackPython } from "./downloads.js";
import { send } from "./http.js";
import { cleanEnv, freePort, startService } from "./processes.js";
import { makeTempDir, ROOT } from "./tools.js";

/** LocalStack on loopback, with no Docker. */
export async function startLocalStack() {
  const [python, node, port] = [await localStackPython(), await lambdaNode(), await freePort()];
  const dir = makeTempDir();
  const url = `http://127.0.0.1:${port}`;
  const env = cleanEnv({
    // Without these it takes the machine for its own container: it listens everywhere, changes the resolver, and calls home.
    OVERRIDE_IN_DOCKER: "0",
    DOCKER_CMD: "false",
    DNS_ADDRESS: "0",
    DISABLE_EVENTS: "1",
    SKIP_SSL_CERT_DOWNLOAD: "1",
    GATEWAY_LISTEN: `127.0.0.1:${port}`,
    LOCALSTACK_HOST: `localhost:${port}`,
    FILESYSTEM_ROOT: dir,
    // Some of its timestamps are in local time, and are marked as UTC.
    TZ: "UTC",
    TMPDIR: dir,
    XDG_CACHE_HOME: dir,
    AWS_ENDPOINT_URL: undefined,
    PYTHONPATH: join(ROOT, "test/rig/localstack"),
    PYTHONDONTWRITEBYTECODE: "1",
    LAMBDA_RUNTIME_EXECUTOR: "local_node",
    RIG_NODE: node,
    RIG_ENDPOINT: url,
  });
  const service = startService(python, ["-m", "localstack.runtime.main"], { cwd: dir, env });
  await service.ready("LocalStack", async () => (await send(`${url}/_localstack/health`)).status === 200);
  return {
    url,
    dir,
    clientOptions: {
      endpoint: url,
      region: "us-east-1",
      credentials: { accessKeyId: "test", secretAccessKey: "test" },
    },
    async stop() {
      await service.stop();
      rmSync(dir, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

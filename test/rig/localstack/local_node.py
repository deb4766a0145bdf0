"""Runs LocalStack's Lambda functions in a local Node process, where it would otherwise need Docker."""

import json
import os
import subprocess
import tempfile

from localstack.services.lambda_.invocation.lambda_models import InvocationResult
from localstack.services.lambda_.invocation.runtime_executor import RuntimeExecutor, RuntimeExecutorPlugin

HOST = """
const { writeFileSync } = await import("node:fs");
const [file, name, deadline, event, resultFile] = process.argv.slice(1);
const context = { getRemainingTimeInMillis: () => Number(deadline) - performance.now() };
await (await import(file))[name](JSON.parse(event), context).then(
  (result) => writeFileSync(resultFile, JSON.stringify(result ?? null)),
  (error) => {
    console.error(error.name);
    process.exitCode = 1;
  },
);
"""


class LocalNode(RuntimeExecutor):
    def start(self, env_vars):
        # Lambda's own process would not see the machine's variables either.
        self.env = {**env_vars, "AWS_ENDPOINT_URL": os.environ["RIG_ENDPOINT"], "AWS_EC2_METADATA_DISABLED": "true"}

    def stop(self):
        pass

    def get_address(self):
        return "127.0.0.1"

    def get_endpoint_from_executor(self):
        return "127.0.0.1"

    def get_runtime_endpoint(self):
        return "http://127.0.0.1:1"

    def get_logs(self):
        return ""

    def invoke(self, payload):
        config = self.function_version.config
        module, name = config.handler.split(".")
        file = config.code.get_unzipped_code_location() / f"{module}.mjs"
        command = [os.environ["RIG_NODE"], "--input-type=module", "-e", HOST, str(file), name, str(config.timeout * 1000)]
        env = {key: str(value) for key, value in self.env.items()}
        with tempfile.NamedTemporaryFile() as result:
            command += [payload["payload"] or "{}", result.name]
            try:
                done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=config.timeout)
                failed, logs = done.returncode != 0, done.stdout + done.stderr
            except subprocess.TimeoutExpired:
                failed, logs = True, "Task timed out"
            body = json.dumps({"errorMessage": "The function failed"}).encode() if failed else result.read()
        return InvocationResult(request_id=payload["invoke-id"], payload=body, is_error=failed, logs=logs)

    @classmethod
    def prepare_version(cls, function_version):
        function_version.config.code.prepare_for_execution()

    @classmethod
    def cleanup_version(cls, function_version):
        pass


class LocalNodePlugin(RuntimeExecutorPlugin):
    name = "local_node"

    def load(self, *args, **kwargs):
        return LocalNode

import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { run } from "./processes.js";
import { makeTempDir, needCommand } from "./tools.js";

export const needOpenSsl = () => needCommand("openssl", "OpenSSL", "apt install openssl, or brew install openssl");

/** A new private CA, with a certificate for a server of these names and one for a client. All as PEM text. */
export async function makeCertificates(names = "IP:127.0.0.1") {
  const cwd = makeTempDir();
  const read = (file) => readFileSync(join(cwd, file), "utf8");
  const make = async (name, extra) => {
    const args = `req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=${name} -keyout ${name}.key -out ${name}.crt ${extra}`;
    await run("openssl", args.trim().split(" "), { cwd });
    return { cert: read(`${name}.crt`), key: read(`${name}.key`) };
  };
  const signed = `-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=${names}`;
  try {
    return {
      ca: (await make("ca", "")).cert,
      server: await make("server", signed),
      client: await make("client", signed),
    };
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

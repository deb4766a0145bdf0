import { clientsPython, lambdaNode, localStackPython, openSearchJsClient, serverZip } from "./downloads.js";
import { RELEASES } from "./releases.js";

const DOWNLOADS = {
  deployed: [localStackPython, lambdaNode],
  servers: [...RELEASES.map((release) => () => serverZip(release)), clientsPython, openSearchJsClient],
};

/** A project's global set-up: fills the cache while the tests that need no download run. */
export default function downloadAhead({ name }) {
  let ended = false;
  async function downloadAll() {
    for (const download of DOWNLOADS[name]) {
      // The test that needs a failed download tries it again, and shows the error.
      if (!ended) await download().catch(() => {});
    }
  }
  const downloading = downloadAll();
  return () => {
    ended = true;
    return downloading;
  };
}

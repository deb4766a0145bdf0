import { clientsPython, esqlModule, lambdaNode, localStackPython, openSearchJsClient, serverZip } from "./downloads.js";
import { ES_8, pickedReleases } from "./releases.js";

const DOWNLOADS = {
  deployed: () => [localStackPython, lambdaNode],
  servers: () => [
    ...pickedReleases().map((release) => () => serverZip(release)),
    // The clients and ES|QL are tested on this release alone.
    ...(pickedReleases().includes(ES_8) ? [() => esqlModule(ES_8), clientsPython, openSearchJsClient] : []),
  ],
};

/** A project's global set-up: fills the cache while the tests that need no download run. */
export default function downloadAhead({ name }) {
  const downloads = DOWNLOADS[name]();
  let ended = false;
  async function downloadAll() {
    for (const download of downloads) {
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

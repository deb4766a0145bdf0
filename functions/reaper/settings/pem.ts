import type { Reader } from "./typed.js";

const BLOCK = /-----BEGIN ([A-Z0-9 ]{1,40})-----([^-]*)-----END \1-----/g;

/** Rebuilds PEM whose line ends a console has dropped, turned into spaces, or escaped. */
export const readPem: Reader<string> = (text, refuse) => {
  const blocks = [...text.matchAll(BLOCK)].map(([, label, body = ""]) => {
    const lines = body.replace(/\\[rn]|\s/g, "").match(/.{1,64}/g) ?? [];
    return `-----BEGIN ${label}-----\n${lines.join("\n")}\n-----END ${label}-----\n`;
  });
  if (blocks.length > 0) return blocks.join("");
  return refuse("is not unencrypted PEM. Give the whole text, from its -----BEGIN line to its -----END line.");
};

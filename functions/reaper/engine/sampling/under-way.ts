import type { Asking, Event, Input, Request, Results } from "../messages.js";
import type { Sample } from "./sample.js";

type Kind = keyof Results;

/** A request, with the sample that it is a part of. A reading of calm nodes' pools follows no listing, and has none. */
export type Sent<K extends Kind = Kind> = K extends "listing" | "on-threads"
  ? Asking & { readonly is: K; readonly sample: Sample }
  : Asking & { readonly is: K; readonly sample?: Sample };

export type Answer<K extends Kind = Kind> = K extends Kind
  ? { readonly is: K; readonly request: Sent<K>; readonly result: Results[K] }
  : never;

/** Where the engine's parts leave what one step brings forth. */
export interface Outbox {
  readonly requests: Sent[];
  readonly events: Event[];
}

/** The requests that have no answer yet. What the engine knows about each stays here, and only plain data goes out. */
export class UnderWay {
  readonly #sent = new Map<number, Sent>();
  #lastId = 0;

  /** Whether the run can end without any of them. */
  get isIdle(): boolean {
    return [...this.#sent.values()].every(({ is, sample }) => is === "survey" || sample?.isOptional);
  }

  send(requests: readonly Sent[]): Request[] {
    return requests.map((sent) => {
      const { sample: _, ...request } = sent;
      this.#sent.set(++this.#lastId, sent);
      return { ...request, id: this.#lastId };
    });
  }

  take({ id, result }: Extract<Input, { is: "answer" }>): Answer {
    const request = this.#sent.get(id);
    if (!request) throw new Error(`Request ${id} was never sent, or was answered twice`);
    this.#sent.delete(id);
    return { is: request.is, request, result } as Answer;
  }
}

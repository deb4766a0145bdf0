import type { SearchPool } from "../../search/threads/pools.js";
import type { Usual } from "../sampling/pace.js";
import type { SearchRecord } from "./search-record.js";

/** A `NodeRecord`, which has the searches of all pools together. */
interface Node {
  readonly id: string;
  readonly pool: SearchPool | undefined;
  readonly line: readonly SearchRecord[];
  readonly holders: readonly SearchRecord[];
  readonly arrivals: readonly SearchRecord[];
  readonly arrivalsFrom: number;
  readonly sampledAt: number;
  readonly interval: Usual;
  longestWaitMs(isWanted: (record: SearchRecord) => boolean): number;
  threadsOf(record: SearchRecord): number;
}

/** The searches of one of a node's pools. ES|QL has threads of its own, so it neither waits for other searches nor they for it. */
export class PoolLine {
  constructor(
    private readonly node: Node,
    private readonly isEsql: boolean,
  ) {}

  get id(): string {
    return this.node.id;
  }

  get threads(): number {
    const { pool } = this.node;
    return (this.isEsql ? pool?.esql : pool)?.threads || 1;
  }

  get line(): SearchRecord[] {
    return this.node.line.filter((record) => this.has(record));
  }

  get holders(): SearchRecord[] {
    return this.node.holders.filter((record) => this.has(record));
  }

  get arrivals(): SearchRecord[] {
    return this.node.arrivals.filter((record) => this.has(record));
  }

  get arrivalsFrom(): number {
    return this.node.arrivalsFrom;
  }

  get sampledAt(): number {
    return this.node.sampledAt;
  }

  get interval(): Usual {
    return this.node.interval;
  }

  has({ search }: SearchRecord): boolean {
    return (search.kind === "esql") === this.isEsql;
  }

  longestWaitMs(isWanted: (record: SearchRecord) => boolean = () => true): number {
    return this.node.longestWaitMs((record) => this.has(record) && isWanted(record));
  }

  threadsOf(record: SearchRecord): number {
    return this.node.threadsOf(record);
  }
}

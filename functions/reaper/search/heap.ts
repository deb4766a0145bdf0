/** One node's heap, in bytes. */
export interface Heap {
  readonly max: number;
  /** With garbage. */
  readonly used: number;
  /** What running searches have reserved with the request breaker. */
  readonly reserved: number;
  /** How often the request breaker and the parent breaker have tripped since the node started. */
  readonly trips: number;
}

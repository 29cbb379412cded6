export interface Options {
  /** Picks the peers by name. */
  peers: RegExp;
  /** Picks the rows of the comparison of Granary's stores by name. */
  stores: RegExp;
  /** The parts to run on each real data set. */
  parts: string[];
  /** Cuts each vector data set down to this many rows, for a quick trial. */
  rows?: number;
  plots: boolean;
}

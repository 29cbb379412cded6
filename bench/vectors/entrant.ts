import type { Contender } from '../contender.js';
import { type Dataset, K, QUERY_COUNT } from '../data/dataset.js';
import { recallOf, trueNeighbours } from '../data/neighbours.js';
import type { BuildFigures, Setting } from './engine.js';
import { type SetUpName, setUpOf } from './set-ups.js';
import { leastEffort } from './tuning.js';
import type { VectorWorker } from './worker.js';

/** An entrant at one setting, with the queries a second of each turn that it has had. */
export interface Runner {
  entrant: Entrant;
  setting: Setting;
  recall: number;
  rates: number[];
}

/** One set-up, built on one data set and ready for queries. */
export class Entrant {
  readonly #recalls = new Map<string, number>();
  readonly #data: Dataset;

  constructor(
    readonly name: SetUpName,
    readonly contender: Contender<VectorWorker>,
    readonly build: BuildFigures,
    data: Dataset,
  ) {
    this.#data = data;
  }

  /** The plain way to search comes first. */
  get ways(): (string | undefined)[] {
    return [undefined, ...(setUpOf(this.name).ways ?? [])];
  }

  labelFor({ way }: Setting): string {
    return way ? `${this.name}, ${way}` : this.name;
  }

  async recall(setting: Setting, queries: number = setUpOf(this.name).recallQueries ?? QUERY_COUNT): Promise<number> {
    // A batch finds what single queries find.
    const key = JSON.stringify([setting.effort, setting.share, setting.way === 'batched' ? undefined : setting.way]);
    let recall = this.#recalls.get(key);
    if (recall === undefined) {
      const answers = await this.contender.call('answers', setting, queries);
      recall = recallOf(answers, await trueNeighbours(this.#data, setting.share));
      this.#recalls.set(key, recall);
    }
    return recall;
  }

  async at(setting: Setting, recallQueries?: number): Promise<Runner> {
    return { entrant: this, setting, recall: await this.recall(setting, recallQueries), rates: [] };
  }

  /** At the least effort that reaches the recall, if any does. */
  async tunedTo(recall: number, setting: Setting = {}): Promise<Runner | undefined> {
    const firstEffort = setUpOf(this.name).leastEffort ?? K;
    const tuned = await leastEffort((effort) => this.recall({ ...setting, effort }), recall, firstEffort);
    return tuned && this.at({ ...setting, effort: tuned.effort });
  }
}

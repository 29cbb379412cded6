import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { Contender, scratchFolder } from '../contender.js';
import type { DatasetChoice } from '../data/catalogue.js';
import { type Dataset, K } from '../data/dataset.js';
import { writeDataset } from '../data/dataset-files.js';
import { attempt, recordFigures } from '../ledger.js';
import type { Options } from '../options.js';
import type { BuildFigures } from './engine.js';
import { Entrant } from './entrant.js';
import { type SetUpName, setUpOf } from './set-ups.js';
import type { VectorWorker } from './worker.js';

type FaissWorker = { build(request: object): BuildFigures };

/** The entrants on one data set. Each is built when a part first asks for it, and serves all the parts after. */
export class Roster {
  readonly #entrants = new Map<SetUpName, Promise<Entrant>>();

  constructor(
    readonly choice: DatasetChoice,
    readonly data: Dataset,
    readonly options: Options,
  ) {}

  get(name: SetUpName): Promise<Entrant> {
    const entrant = this.#entrants.get(name) ?? this.#build(name);
    this.#entrants.set(name, entrant);
    return entrant;
  }

  /** Those whose names match. One that cannot be built is reported as failed, and left out. */
  async pick(names: SetUpName[], pattern: RegExp = this.options.peers): Promise<Entrant[]> {
    const entrants: Entrant[] = [];
    for (const name of names.filter((each) => pattern.test(each))) {
      const entrant = await attempt(`Building ${name}`, () => this.get(name));
      if (entrant) entrants.push(entrant);
    }
    return entrants;
  }

  /** Frees their memory and files. Their build figures stay. */
  async retire(entrants: Entrant[]): Promise<void> {
    await Promise.all(entrants.map(({ contender }) => contender.stop()));
  }

  async #build(name: SetUpName): Promise<Entrant> {
    console.error(`Building ${name} on ${this.data.name}`);
    const { faiss } = setUpOf(name);
    const script = new URL(faiss ? 'engines/faiss_worker.py' : 'worker.ts', import.meta.url);
    const contender = new Contender<VectorWorker>(name, script);
    const build = await (faiss ? this.#buildFaiss(contender, faiss) : contender.call('build', name, this.choice));
    recordFigures(`Build of ${name}`, build);
    return new Entrant(name, contender, build, this.data);
  }

  /** Python cannot load the data sets itself, so its worker differs in this one call. */
  async #buildFaiss(contender: unknown, settings: object): Promise<BuildFigures> {
    const folder = scratchFolder();
    const request = { ...writeDataset(this.data, folder), ...settings, k: K, path: join(folder, 'index.faiss') };
    const build = await (contender as Contender<FaissWorker>).call('build', request);
    rmSync(folder, { recursive: true });
    return build;
  }
}

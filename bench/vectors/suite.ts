import { seconds } from '../contender.js';
import { type DatasetChoice, loadDataset } from '../data/catalogue.js';
import { attempt, recordFigures } from '../ledger.js';
import type { Options } from '../options.js';
import { measureChurn } from './parts/churn.js';
import { measureEventLoop } from './parts/event-loop.js';
import { measureExact } from './parts/exact.js';
import { measureFilters } from './parts/filters.js';
import { measureQueries } from './parts/queries.js';
import { compareStores } from './parts/stores.js';
import { measureWells } from './parts/wells.js';
import { Roster } from './roster.js';

export const PARTS: Record<string, (roster: Roster) => Promise<void>> = {
  queries: measureQueries,
  filters: measureFilters,
  exact: measureExact,
  wells: measureWells,
  stores: compareStores,
  'event-loop': measureEventLoop,
  churn: measureChurn,
};

export async function runVectorSuite(name: DatasetChoice['name'], options: Options): Promise<void> {
  const choice = { name, rows: options.rows };
  const roster = new Roster(choice, await loadDataset(choice), options);
  for (const part of options.parts) {
    await attempt(`The part "${part}"`, async () => {
      recordFigures(`Seconds for ${part}`, await seconds(() => PARTS[part](roster)));
    });
  }
}

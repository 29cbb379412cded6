// The built package, as users get it, with the types of its source.
import type * as Source from '../src/index.js';

export const granary: typeof Source = await import(new URL('../dist/esm/index.js', import.meta.url).href);

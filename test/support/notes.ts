import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export const NOTES = {
  'notes/farm.md':
    '# Farm\n\n## Storage\n\nKeep wheat dry and cool, or mould will spoil it.\n\n## Machines\n\nThe tractor needs new oil every spring.\n',
  'notes/kitchen/dessert.txt': 'Crème brûlée is a custard under burnt sugar – served at the café.\n',
  'notes/sky.md': '# Astronomy\n\nJupiter is the largest planet of the solar system.\n',
};

export function writeFiles(folder: string, files: Record<string, string | Uint8Array>) {
  for (const [name, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), contents);
  }
  return folder;
}

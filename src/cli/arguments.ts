import { type Command, InvalidArgumentError } from 'commander';

/** Adds a command whose first argument is a store, and which takes `--json`. */
export function storeCommand(parent: Command, name: string, description: string): Command {
  return parent
    .command(name)
    .description(description)
    .argument('<store>', "the store's file")
    .option('--json', 'print the result as JSON');
}

export function positiveInteger(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) < 1) throw new InvalidArgumentError('Expected a whole number of at least 1.');
  return Number(text);
}

export function finiteNumber(text: string): number {
  if (text.trim() === '' || !Number.isFinite(Number(text)))
    throw new InvalidArgumentError('Expected a number, such as 0.5.');
  return Number(text);
}

export function jsonValue(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new InvalidArgumentError('Expected JSON, such as \'{"file": {"$endsWith": ".md"}}\'.');
  }
}

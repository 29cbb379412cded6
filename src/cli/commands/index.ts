import type { Command } from 'commander';
import { storeCommand } from '../arguments.js';
import type { IndexOptions, IndexReport } from '../indexing/index-files.js';
import { describeSkipped, describeSkippedPages } from '../indexing/skip-notices.js';
import { counted, type OutputOptions, printNotice, printResult, shortPath } from '../output.js';

export function addIndexCommand(program: Command): void {
  storeCommand(program, 'index', 'put text, Markdown, HTML, PDF and source files into a store, or bring it up to date')
    .argument('<paths...>', 'files and folders')
    .option(
      '--model <name>',
      "a Hugging Face model or a local folder (default: the store's, or Xenova/all-MiniLM-L6-v2)",
    )
    .option('--encoding <name>', 'the code page of files that are not UTF-8 or UTF-16 (default: a guess)')
    .action(async (store: string, paths: string[], options: IndexOptions & OutputOptions) => {
      // Loaded here, so that the other commands start without the parsers.
      const { indexFiles } = await import('../indexing/index-files.js');
      const report = await indexFiles(store, paths, options);
      printNotices(report);
      const { files, passages } = report;
      printResult(options, report, () => [
        `Files: ${files.added} added, ${files.changed} changed, ${files.unchanged} unchanged, ${files.removed} removed.`,
        `Embedded ${counted(passages.embedded, 'passage')}. The store holds ${passages.total.toLocaleString('en-US')}.`,
        ...(passages.waiting > 0
          ? [`Found by keywords alone, for want of a model: ${counted(passages.waiting, 'passage')}.`]
          : []),
      ]);
      if (report.skipped.some((entry) => entry.failed)) process.exitCode = 1;
    });
}

function printNotices({ skipped, skippedPages, guessed }: IndexReport): void {
  for (const entry of skipped) if (!entry.failed) printNotice(describeSkipped(entry));
  for (const entry of skippedPages) printNotice(describeSkippedPages(entry));
  for (const { file, encoding } of guessed)
    printNotice(`Read ${shortPath(file)} as ${encoding}. If that is wrong, give --encoding.`);
  // Last, where they are seen.
  for (const entry of skipped) if (entry.failed) printNotice(describeSkipped(entry));
}

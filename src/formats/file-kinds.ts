// What kind of text a file holds, going by its name.
import { basename, extname } from 'node:path';

export type FileKind = { format: 'text' | 'markdown' | 'html' | 'pdf' } | { format: 'code'; grammar?: string };

const GRAMMARS: Readonly<Record<string, string>> = {
  bash: '.sh .bash',
  'c-sharp': '.cs',
  cpp: '.c .h .cc .cpp .cxx .hh .hpp .hxx .cu .cuh',
  css: '.css',
  go: '.go',
  java: '.java',
  javascript: '.js .mjs .cjs .jsx',
  php: '.php',
  powershell: '.ps1 .psm1',
  python: '.py .pyi .pyw',
  ruby: '.rb .rake',
  rust: '.rs',
  tsx: '.tsx',
  typescript: '.ts .mts .cts',
};
const CODE_WITHOUT_GRAMMAR =
  '.clj .cmake .dart .erl .ex .exs .fs .graphql .groovy .hs .jl .kt .kts .less .lua .m .ml .mm .pl .pm .proto .r ' +
  '.scala .scss .sql .svelte .swift .tf .vue .zig .zsh';

function entries(extensions: string, kind: FileKind): [string, FileKind][] {
  return extensions.split(' ').map((extension) => [extension, kind]);
}

const KINDS = new Map<string, FileKind>([
  // For files such as README and LICENSE.
  ['', { format: 'text' }],
  ...entries('.txt .text .rst .adoc .org', { format: 'text' }),
  ...entries('.md .markdown .mdown .mkd .mdx', { format: 'markdown' }),
  ...entries('.html .htm .xhtml', { format: 'html' }),
  ...entries('.pdf', { format: 'pdf' }),
  ...entries(CODE_WITHOUT_GRAMMAR, { format: 'code' }),
  ...Object.entries(GRAMMARS).flatMap(([grammar, extensions]) => entries(extensions, { format: 'code', grammar })),
]);

export function kindOfFile(path: string): FileKind | undefined {
  return KINDS.get(extname(path).toLowerCase());
}

export function isMinified(path: string): boolean {
  return /\.min\.([cm]?js|css)$/i.test(basename(path));
}

// Syntax trees of source code, through tree-sitter's WebAssembly builds, and what the grammars call a definition.
import { createRequire } from 'node:module';
import TreeSitter, { type Language, type Node } from '@vscode/tree-sitter-wasm';

export type SyntaxNode = Node;

const DEFINITION =
  /^(abstract_|generator_|singleton_)?(function|method|constructor|class|struct|union|enum|record|interface|trait|impl|module|mod|namespace|macro|type)(_(alias_)?(declaration|definition|item|specifier|spec|statement))?$/;
// Nodes that only export, decorate or declare the definition that they end with.
const WRAPPER = /^(export_statement|decorated_definition|(template|lexical|variable|type)_declaration)$/;
const BINDING = /^(variable_declarator|(public_)?field_definition)$/;

const languages = new Map<string, Promise<Language>>();
let ready: Promise<void> | undefined;

/** The tree lives only during `use`. Code with errors has a tree too. */
export async function withSyntaxTree<T>(source: string, grammar: string, use: (root: SyntaxNode) => T): Promise<T> {
  await (ready ??= TreeSitter.Parser.init());
  const path = createRequire(import.meta.url).resolve(`@vscode/tree-sitter-wasm/wasm/tree-sitter-${grammar}.wasm`);
  const language = languages.get(grammar) ?? TreeSitter.Language.load(path);
  languages.set(grammar, language);
  const parser = new TreeSitter.Parser();
  const tree = parser.setLanguage(await language).parse(source);
  try {
    if (!tree) throw new Error(`the ${grammar} parser gave up on it`);
    return use(tree.rootNode);
  } finally {
    tree?.delete();
    parser.delete();
  }
}

/** The function, class or the like that a node defines. */
export function definitionIn(node: SyntaxNode): { name: string; node: SyntaxNode } | undefined {
  if (WRAPPER.test(node.type)) return node.lastNamedChild ? definitionIn(node.lastNamedChild) : undefined;
  const isBoundFunction = BINDING.test(node.type) && /function|class/.test(node.childForFieldName('value')?.type ?? '');
  const name = isBoundFunction || DEFINITION.test(node.type) ? nameOf(node) : undefined;
  return name ? { name, node } : undefined;
}

/** Some grammars put a list node between a block and its statements. */
export function childrenOf(node: SyntaxNode): SyntaxNode[] {
  return node.namedChildren.flatMap((child) => (child?.type === 'statement_list' ? childrenOf(child) : (child ?? [])));
}

/** Whether a node belongs to what follows it. */
export function isPreamble({ type }: SyntaxNode): boolean {
  return /comment$|^decorator$|^attribute_item$/.test(type);
}

function nameOf(node: SyntaxNode): string | undefined {
  // C nests a function's name in declarators, PowerShell gives it no field, and Rust names an impl by its type.
  const declarator = node.childForFieldName('declarator');
  if (declarator) return nameOf(declarator) ?? declarator.text;
  if (node.firstNamedChild?.type === 'function_name') return node.firstNamedChild.text;
  if (node.type === 'qualified_identifier') return node.text;
  if (node.type === 'reference_declarator' && node.lastNamedChild) return nameOf(node.lastNamedChild);
  return node.childForFieldName(node.type === 'impl_item' ? 'type' : 'name')?.text;
}

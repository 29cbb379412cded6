// A node as an entry of a VectorStore. Its text and metadata stay where Granary's own searches and filters find them,
// and the rest goes under one field of the metadata.
import { type BaseNode, jsonToNode, type ObjectType, TextNode } from '@llamaindex/core/schema';
import { describeValue, GranaryError } from '../../src/runtime/errors.js';
import { invalidArgument } from '../../src/runtime/options.js';
import type { Metadata, SearchHit } from '../../src/vectors/types.js';

const NODE_FIELD = '_llamaindex';
export const NODE_ID_PATH = `${NODE_FIELD}.id`;
export const SOURCE_ID_PATH = `${NODE_FIELD}.source`;

type StoredImage = string | { url: string } | { bytes: Uint8Array<ArrayBuffer>; type: string };

interface NodeField {
  id: string;
  /** The source document's id. A node without a source is its own. */
  source: string;
  node: { type: ObjectType; hash: string; image?: StoredImage };
}

export interface NodeEntry {
  id: string;
  vector: number[];
  text: string | undefined;
  metadata: Metadata;
}

/** The entry lacks the bytes of an image that is a Blob until `readImage` has run. */
export function toEntry(node: BaseNode): NodeEntry {
  if (typeof node?.toJSON !== 'function' || !('id_' in node)) throw invalidArgument('each node', 'a BaseNode', node);
  const { id_: id, embedding, text, metadata, ...fields } = node.toJSON();
  if (embedding == null) {
    throw new GranaryError(
      'INVALID_VECTOR',
      `The node ${describeValue(id)} has no embedding. Add it through a VectorStoreIndex, or embed it first.`,
    );
  }
  if (metadata && NODE_FIELD in metadata) {
    throw new GranaryError(
      'INVALID_VALUE',
      `The node ${describeValue(id)} has the metadata key "${NODE_FIELD}", which the store keeps for itself. Rename it.`,
    );
  }
  if (fields.image instanceof URL) fields.image = { url: fields.image.href };
  const field = { id, source: node.sourceNode?.nodeId ?? id, node: fields };
  return { id, vector: embedding, text, metadata: { ...metadata, [NODE_FIELD]: field } };
}

export function hasBlob(entry: NodeEntry): boolean {
  return entry.metadata[NODE_FIELD].node.image instanceof Blob;
}

export async function readImage(entry: NodeEntry): Promise<void> {
  const { node } = entry.metadata[NODE_FIELD];
  node.image = { bytes: new Uint8Array(await node.image.arrayBuffer()), type: node.image.type };
}

/** An entry that other code wrote comes back as a TextNode. */
export function toNode({ id, text, metadata: stored }: SearchHit): BaseNode {
  const { [NODE_FIELD]: field, ...metadata } = stored ?? {};
  if (!field) return new TextNode({ id_: id, text, metadata });
  const { type, image, ...fields } = (field as NodeField).node;
  const init = { ...fields, ...(image !== undefined && { image: toImage(image) }), id_: id, text, metadata };
  // The constructors drop the hash, a start at character 0, and fields that they do not know.
  return Object.assign(jsonToNode(init, type), init);
}

function toImage(image: StoredImage): string | URL | Blob {
  if (typeof image === 'string') return image;
  return 'url' in image ? new URL(image.url) : new Blob([image.bytes], { type: image.type });
}

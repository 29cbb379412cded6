// @langchain/langgraph-checkpoint is optional even for users of granarydb/langchain, so it cannot be imported at the top.
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import type * as Library from '@langchain/langgraph-checkpoint';
import { GranaryError, messageOf, systemCode } from '../../../src/runtime/errors.js';

const PACKAGE = '@langchain/langgraph-checkpoint';

interface Peer {
  library: typeof Library;
  /** Set if the library's default serializer will not do. */
  serde?: Library.SerializerProtocol;
}

let peer: Peer | undefined;

/** Synchronous, because a constructor is. */
export function checkpointPeer(): Peer {
  try {
    return (peer ??= load());
  } catch (error) {
    const [cause] = messageOf(error).split('\n');
    const isAbsent = systemCode(error)?.endsWith('MODULE_NOT_FOUND') && cause.includes(`'${PACKAGE}'`);
    throw new GranaryError(
      'MISSING_DEPENDENCY',
      `GranarySaver needs the optional package ${PACKAGE}${isAbsent ? '' : `, which does not load (${cause})`}. ` +
        `Install it with:\n  npm install ${PACKAGE}`,
      { cause: error },
    );
  }
}

// The package has an ES module build and a CommonJS one, each with its own classes. Its serializer knows values by
// their class, so it has to be from the build that the program uses.
function load(): Peer {
  const require = createRequire(import.meta.url);
  const isCommonJs = typeof import.meta.resolve !== 'function';
  if (isCommonJs) return { library: require(PACKAGE) };
  try {
    return { library: require(fileURLToPath(import.meta.resolve(PACKAGE))) };
  } catch {
    // Before Node 20.19 and 22.12, an ES module cannot be required. The serializer's calls can wait for an import.
    const library = require(PACKAGE) as typeof Library;
    const imported = import('@langchain/langgraph-checkpoint').then(({ MemorySaver }) => new MemorySaver().serde);
    const serde: Library.SerializerProtocol = {
      dumpsTyped: async (value) => (await imported).dumpsTyped(value),
      loadsTyped: async (type, data) => (await imported).loadsTyped(type, data),
    };
    return { library, serde };
  }
}

class Heir extends (Object as new (serde?: Library.SerializerProtocol) => object) {
  constructor(serde?: Library.SerializerProtocol) {
    const { library, serde: usualSerde } = checkpointPeer();
    Object.setPrototypeOf(Heir, library.BaseCheckpointSaver);
    Object.setPrototypeOf(Heir.prototype, library.BaseCheckpointSaver.prototype);
    super(serde ?? usualSerde);
  }
}

/** Becomes a subclass of the real `BaseCheckpointSaver` when it is first constructed. */
export const LateCheckpointSaver = Heir as unknown as typeof Library.BaseCheckpointSaver<number>;

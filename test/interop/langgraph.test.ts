import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Annotation, Command, interrupt, MemorySaver, Send, START, StateGraph } from '@langchain/langgraph';
import { expect, test } from 'vitest';
import { GranarySaver } from '../../integrations/langchain/index.js';
import { ROOT, run, succeed } from '../support/processes.js';
import { closedAfterTest, scratchFolder, scratchPath } from '../support/scratch.js';

const thread = { configurable: { thread_id: 'farm/*?' } };

function branchingGraph(checkpointer) {
  const State = Annotation.Root({
    crop: Annotation(),
    log: Annotation({ reducer: (all, more) => all.concat(more), default: () => [] }),
  });
  const inner = new StateGraph(State)
    .addNode('ask', () => ({ log: [`answer ${interrupt('How much?')}`] }))
    .addEdge(START, 'ask')
    .compile();
  return new StateGraph(State)
    .addNode('sow', ({ crop }) => ({ log: [`sow ${crop}`] }))
    .addNode('field', ({ number }) => ({ log: [`field ${number}`] }))
    .addNode('sell', inner)
    .addEdge(START, 'sow')
    .addConditionalEdges('sow', () => [1, 2, 3].map((number) => new Send('field', { number })))
    .addEdge('field', 'sell')
    .compile({ checkpointer });
}

test.each(['sync', 'async', 'exit'])(
  "forks, copies and subgraphs give MemorySaver's history: %s",
  async (durability) => {
    const play = async (checkpointer) => {
      const graph = branchingGraph(checkpointer);
      const history = async () => {
        const states = [];
        for await (const state of graph.getStateHistory(thread)) states.push(state);
        return states;
      };
      await graph.invoke({ crop: 'rye' }, { ...thread, durability });
      await graph.invoke(new Command({ resume: 5 }), { ...thread, durability });
      const past = (await history()).reverse();
      // Both forks give the channel the same version number.
      for (const crop of ['oats', 'barley']) {
        const fork = await graph.updateState((past[1] ?? past[0]).config, { crop }, 'sow');
        await graph.invoke(null, { ...fork, durability });
      }
      for (const { config } of past) await graph.updateState(config, null, '__copy__');
      const states = (await history()).map(({ values, next, metadata }) => ({ values, next, step: metadata.step }));
      return states.map((state) => JSON.stringify(state)).sort();
    };
    const expected = await play(new MemorySaver());
    expect(expected.join()).toMatch(/answer 5/);
    expect(await play(closedAfterTest(new GranarySaver({ path: scratchPath() })))).toEqual(expected);
  },
);

const AGENT = `
  const { AIMessage, ToolMessage } = messages;
  const { Annotation, Command, interrupt, MessagesAnnotation, START, StateGraph } = langgraph;
  const [path, step] = process.argv.slice(1);
  const checkpointer = new granary.GranarySaver({ path });
  const graph = new StateGraph(Annotation.Root({ ...MessagesAnnotation.spec, photo: Annotation() }))
    .addNode('plan', () => {
      console.log('planning');
      const tool_calls = [{ id: 'call-1', name: 'sell', args: { tonnes: 3 } }];
      return { messages: [new AIMessage({ content: '', tool_calls })], photo: Uint8Array.of(0, 255, 128) };
    })
    .addNode('approve', () => ({ messages: [new ToolMessage({ content: interrupt('Sell?'), tool_call_id: 'call-1' })] }))
    .addEdge(START, 'plan')
    .addEdge('plan', 'approve')
    .compile({ checkpointer });
  const input = step === 'start' ? { messages: ['Sell the rye'] } : new Command({ resume: 'sold' });
  graph.invoke(input, { configurable: { thread_id: 'ada' } }).then(({ messages, photo }) => {
    if (step === 'start') process.kill(process.pid, 'SIGKILL');
    const isOwnBuild = Object.getPrototypeOf(messages[1]) === AIMessage.prototype;
    const isSaver = checkpointer instanceof langgraph.BaseCheckpointSaver;
    console.log(JSON.stringify([messages.map((m) => m.content), messages[1].tool_calls[0].args, [...photo], isOwnBuild, isSaver]));
  });`;

function programOf(type, modules, body) {
  const lines = Object.entries(modules).map(([name, from]) =>
    type === 'module' ? `import * as ${name} from '${from}';` : `const ${name} = require('${from}');`,
  );
  return [`--input-type=${type}`, '-e', `${lines.join('\n')}\n${body}`];
}

test.each([
  { type: 'module', flags: [], isSaver: true },
  { type: 'commonjs', flags: [], isSaver: true },
  { type: 'module', flags: ['--no-experimental-require-module'], isSaver: false },
])('a graph that was killed resumes in a new process: $type $flags', ({ type, flags, isSaver }) => {
  const modules = {
    granary: 'granarydb/langchain',
    langgraph: '@langchain/langgraph',
    messages: '@langchain/core/messages',
  };
  const args = [...flags, ...programOf(type, modules, AGENT), scratchPath()];
  expect(run(process.execPath, [...args, 'start'], { cwd: ROOT })).toEqual({
    status: null,
    stdout: 'planning\n',
    stderr: '',
  });
  const { stdout, stderr } = succeed(process.execPath, [...args, 'resume'], { cwd: ROOT });
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual([['Sell the rye', '', 'sold'], { tonnes: 3 }, [0, 255, 128], true, isSaver]);
});

test.each(['module', 'commonjs'])('with @langchain/core alone, only the saver is refused: %s', (type) => {
  const cwd = scratchFolder();
  for (const name of ['package.json', 'dist'])
    cpSync(join(ROOT, name), join(cwd, 'node_modules/granarydb', name), { recursive: true });
  const { dependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  for (const name of ['@langchain/core', ...Object.keys(dependencies)]) {
    mkdirSync(dirname(join(cwd, 'node_modules', name)), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name));
  }
  const body = `
    try { new granary.GranarySaver({ path: 'threads.gr' }); } catch (error) { console.log(error.code, error.message); }
    const history = new granary.GranaryChatMessageHistory({ path: 'chats.gr', sessionId: 'ada' });
    history.addUserMessage('hello').then(() => history.getMessages()).then(([message]) => console.log(message.content));`;
  const args = programOf(type, { granary: 'granarydb/langchain' }, body);
  expect(succeed(process.execPath, args, { cwd, env: { NODE_PATH: '' } }).stdout).toBe(
    'MISSING_DEPENDENCY GranarySaver needs the optional package @langchain/langgraph-checkpoint. Install it with:\n' +
      '  npm install @langchain/langgraph-checkpoint\nhello\n',
  );
});

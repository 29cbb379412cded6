import { type Steps, Task, type TaskOptions } from '../../runtime/task.js';

/** The long calls under way on one store, so that closing it can stop them all. */
export class TaskPool {
  readonly #tasks = new Set<Pick<Task<unknown>, 'cancel'>>();
  #lastInLine: Promise<unknown> = Promise.resolve();

  run<T>(steps: Steps<T>, options?: TaskOptions): Promise<T> {
    const task = new Task(steps, options);
    if (task.settled) return task.result;
    this.#tasks.add(task);
    return task.result.finally(() => this.#tasks.delete(task));
  }

  /** For work that writes the store's files: each starts when the one before has ended. */
  runInTurn<T>(steps: Steps<T>, options?: TaskOptions): Promise<T> {
    const turn = this.#lastInLine;
    const result = this.run(afterWaiting(turn, steps), options);
    this.#lastInLine = Promise.allSettled([turn, result]).then(() => {});
    return result;
  }

  cancelAll(reason: unknown): void {
    for (const task of this.#tasks) task.cancel(reason);
  }
}

function* afterWaiting<T>(turn: Promise<unknown>, steps: Steps<T>): Steps<T> {
  yield turn;
  return yield* steps;
}

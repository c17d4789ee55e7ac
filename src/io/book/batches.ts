/** Jobs for one thread, which takes them in order. */
export interface Batch {
  readonly jobs: readonly string[];
  /** In shared memory: how many of them are taken. It starts at 1, and the sender raises it to take the rest back. */
  readonly taken: Int32Array;
}

/** Runs the jobs of a batch that are not taken back, and gives their outcomes. */
export async function runBatch({ jobs, taken }: Batch, run: (job: string) => Promise<string>): Promise<string[]> {
  const outcomes: string[] = [];
  for (let k = 0; k < jobs.length; k = Atomics.add(taken, 0, 1)) outcomes.push(await run(jobs[k]));
  return outcomes;
}

/** A quick trade takes little longer than a message to a thread and back, so up to this many go in one. */
const MOST_JOBS = 16;
/** What a thread has not begun after this long is taken back, so that it need not wait behind a slow job. */
const TURN_MS = 60;

interface Waiting {
  readonly job: string;
  readonly resolve: (outcome: string) => void;
  readonly reject: (error: unknown) => void;
}

/** Deals jobs to some threads in batches, earliest first. */
export class Dealer {
  private readonly waiting: Waiting[] = [];
  private idle: number;
  private closed = false;

  /** `lose` gives the outcome of a job whose thread died, or throws if no job can run. */
  constructor(
    private readonly threads: number,
    private readonly send: (batch: Batch) => Promise<string[]>,
    private readonly lose: (error: Error) => string,
  ) {
    this.idle = threads;
  }

  run(job: string): Promise<string> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ job, resolve, reject });
      this.deal();
    });
  }

  /** Jobs that have not been sent are dropped. */
  close(): void {
    this.closed = true;
  }

  private deal(): void {
    const { waiting } = this;
    while (this.idle > 0 && waiting.length > 0 && !this.closed) {
      this.idle--;
      void this.serve(waiting.splice(0, Math.min(Math.ceil(waiting.length / this.threads), MOST_JOBS)));
    }
  }

  private async serve(batch: Waiting[]): Promise<void> {
    const taken = new Int32Array(new SharedArrayBuffer(4)).fill(1);
    const takeBack = (): void => {
      this.waiting.unshift(...batch.splice(Atomics.exchange(taken, 0, MOST_JOBS)));
      this.deal();
    };
    const timer = setTimeout(takeBack, TURN_MS);
    try {
      const outcomes = await this.send({ jobs: batch.map(({ job }) => job), taken });
      for (const [k, outcome] of outcomes.entries()) batch[k].resolve(outcome);
    } catch (error) {
      takeBack();
      this.mourn(batch, error as Error);
    }
    clearTimeout(timer);
    this.idle++;
    this.deal();
  }

  /** The thread died on the last job that it took. The outcomes before went with it, so those jobs run again. */
  private mourn(begun: readonly Waiting[], error: Error): void {
    try {
      begun[begun.length - 1].resolve(this.lose(error));
      this.waiting.unshift(...begun.slice(0, -1));
    } catch (failure) {
      for (const { reject } of begun) reject(failure);
    }
  }
}

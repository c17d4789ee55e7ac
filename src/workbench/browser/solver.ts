import type { Progress } from "../../problem/options.js";
import type { Outcome, Reply, Request, Results } from "../messages.js";

/** A Web Worker that runs one task at a time. It starts when first needed, and again after a cancellation. */
export class Solver {
  private worker?: Worker;
  private abandon?: () => void;

  constructor(private readonly url: string) {}

  /** Runs a task in place of any that is running. It gives nothing if it is cancelled. */
  run<Task extends keyof Results>(
    request: Request<Task>,
    onProgress?: (progress: Progress) => void,
  ): Promise<Outcome<Results[Task]> | undefined> {
    this.cancel();
    this.worker ??= new Worker(this.url);
    const { worker } = this;
    return new Promise((resolve) => {
      this.abandon = () => resolve(undefined);
      worker.onmessage = ({ data }: MessageEvent<Reply>) => {
        if ("progress" in data) return onProgress?.(data.progress);
        this.abandon = undefined;
        resolve(data as Outcome<Results[Task]>);
      };
      worker.onerror = ({ message }) => {
        resolve({ failure: { message: `The solver stopped: ${message ?? "this browser did not start it"}.` } });
        this.cancel();
      };
      worker.postMessage(request);
    });
  }

  /** Ends the worker itself, which stops a kernel too, and frees its memory. */
  cancel(): void {
    if (!this.abandon || !this.worker) return;
    this.worker.onmessage = null;
    this.worker.terminate();
    this.abandon();
    this.worker = undefined;
    this.abandon = undefined;
  }
}

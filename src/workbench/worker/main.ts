import type { Reply, Request } from "../messages.js";
import { failureOf, problemOf } from "./source.js";
import { TASKS } from "./tasks.js";

const reply = (message: Reply): void => postMessage(message);

addEventListener("message", async ({ data: { task, source, settings } }: MessageEvent<Request>) => {
  try {
    const result = await TASKS[task](problemOf(source), settings, { onProgress: (progress) => reply({ progress }) });
    reply({ result });
  } catch (error) {
    reply({ failure: failureOf(error, source.text) });
  }
});

export { type Book, type ReadBookOptions, readBook } from "../io/book/read.js";
export { type BookOptions, solveBook } from "../io/book/run.js";
export { serveQueue, type WorkerOptions } from "../io/book/worker.js";
export { writeConvergence, writeSurface } from "../io/study-files.js";
export type { Trade, TradeError, TradeResult } from "../studies/book.js";

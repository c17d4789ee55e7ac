export { type ChainFileOptions, readChain } from "../io/chain.js";
export { type HistoryFileOptions, readHistory } from "../io/history.js";

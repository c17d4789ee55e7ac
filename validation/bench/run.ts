import { runFolder } from "../support/runner.js";

runFolder(new URL("./", import.meta.url));

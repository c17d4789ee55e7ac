import { runFolder } from "./support/runner.js";

runFolder(new URL("checks/", import.meta.url));

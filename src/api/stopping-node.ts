export { readPolicy, writePolicy } from "../io/policy-file.js";

import jsep from "jsep";
import { invalid, OccupiedError, quote, suggest } from "../errors.js";
import { LIMITS, requireWithin } from "../limits.js";
import { combine, constant, type Expression, OPERATORS, type Operator, operation, variable } from "./tree.js";

const MAX_LENGTH = 10_000;
const MAX_DEPTH = 64;

/** What an expression may name: a scalar, or the list of a `cells` feature. */
export type Scope = ReadonlyMap<string, Expression | readonly Expression[]>;
type Value = Expression | readonly Expression[];

const UNARY_FUNCTIONS = ["abs", "exp", "log", "sqrt", "sin", "cos", "tanh"];
const REDUCTIONS = new Map<string, Operator>([
  ["max", "max"],
  ["min", "min"],
  ["sum", "+"],
]);
export const FUNCTION_NAMES: readonly string[] = [...REDUCTIONS.keys(), ...UNARY_FUNCTIONS];

/** `x` and `t` alone. */
export const SPOT_AND_TIME: Scope = new Map(["x", "t"].map((name) => [name, variable(name)]));

// jsep reads `^` as JavaScript does, and gives a sign the tightest binding. Here `^` is a right-associative power,
// and a sign takes the whole power that follows it.
jsep.addBinaryOp("^", 11, true);
jsep.hooks.add("gobble-token", function signedPower(env) {
  const sign = this.char;
  if (sign !== "-" && sign !== "+" && sign !== "!") return;
  const power = (): jsep.Expression => {
    const left = this.gobbleToken() || this.throwError(`Expected a value after ${sign}`);
    this.gobbleSpaces();
    if (this.char !== "^") return left;
    this.index++;
    return { type: "BinaryExpression", operator: "^", left, right: power() };
  };
  this.index++;
  env.node = { type: "UnaryExpression", operator: sign, argument: power(), prefix: true };
});

function tooDeep(path: string): OccupiedError {
  const reason = `the expression is nested deeper than ${MAX_DEPTH} levels.`;
  return new OccupiedError("limit-exceeded", path, reason, "Flatten it, or pass a function.");
}

const sizes = new WeakMap<Expression, number>();

/** The nodes of a tree, with a shared part counted each time that it is used. */
export function sizeOf(expression: Expression): number {
  if (!("args" in expression)) return 1;
  const size = sizes.get(expression) ?? expression.args.reduce((sum, arg) => sum + sizeOf(arg), 1);
  sizes.set(expression, size);
  return size;
}

function requireFewTerms(terms: number, path: string): void {
  const remedy = "Take each inner sum out of the one around it, use fewer cells, or pass a function.";
  requireWithin(terms, LIMITS.terms, "terms once it is written out cell by cell", path, remedy);
}

/** The points of a surface, and the trades of a book, repeat their expressions. */
const KEPT_SYNTAX = 64;
const syntaxes = new Map<string, jsep.Expression>();

function syntaxOf(text: string, path: string): jsep.Expression {
  const syntax = syntaxes.get(text) ?? readSyntax(text, path);
  if (syntaxes.size >= KEPT_SYNTAX) syntaxes.clear();
  syntaxes.set(text, syntax);
  return syntax;
}

function readSyntax(text: string, path: string): jsep.Expression {
  if (text.length > MAX_LENGTH) {
    const reason = `the expression has ${text.length} characters, over the limit of 10,000.`;
    throw new OccupiedError("limit-exceeded", path, reason, "Shorten it, or pass a function.");
  }
  let depth = 0;
  for (const character of text) {
    if (character === "(" && ++depth > MAX_DEPTH) throw tooDeep(path);
    if (character === ")") depth--;
  }
  try {
    return jsep(text.replaceAll("**", "^").replaceAll("−", "-"));
  } catch (error) {
    if (error instanceof RangeError) throw tooDeep(path);
    const reason = `cannot read ${quote(text)}: ${(error as Error).message}.`;
    return invalid(path, reason, "Check its brackets and operators.", text);
  }
}

/** Parses an expression into a tree. Nothing is ever run as code. */
export function parseExpression(text: string, scope: Scope, path: string): Expression {
  const fail = (reason: string, remedy: string): never => invalid(path, reason, remedy, text);

  let built = 0;
  const count = (terms: number): void => {
    built += terms;
    requireFewTerms(built, path);
  };

  /** Applies an operator cell by cell where an argument is a list, so that `sum(o^2)` works. */
  const broadcast = (args: Value[], build: (args: Expression[]) => Expression): Value => {
    const lists = args.filter((arg) => Array.isArray(arg));
    if (lists.length === 0) return build(args as Expression[]);
    if (lists.some((list) => list.length !== lists[0].length)) {
      fail("it combines two lists of cells that differ in length.", "Index them, as in o[0].");
    }
    count(lists[0].length * (args.length - 1 || 1));
    return lists[0].map((_, k) => build(args.map((arg) => (Array.isArray(arg) ? arg[k] : arg))));
  };
  const apply = (operator: Operator, ...args: Value[]): Value =>
    broadcast(args, (scalars) => operation(operator, ...scalars));

  const call = ({ callee, arguments: nodes }: jsep.CallExpression, depth: number): Value => {
    const name = callee.type === "Identifier" ? String(callee.name) : "";
    if (!FUNCTION_NAMES.includes(name)) {
      fail(`"${name}" is not a function.`, name ? suggest(name, FUNCTION_NAMES) : "Write a product with *.");
    }
    const args = nodes.map((node) =>
      node ? convert(node, depth) : fail("an argument is empty.", "Remove the comma."),
    );
    const reduction = REDUCTIONS.get(name);
    if (reduction === undefined) {
      if (args.length !== 1) fail(`${name} takes one argument, not ${args.length}.`, `Write ${name}(a).`);
      return apply(name as Operator, args[0]);
    }
    if (name === "sum" || args.length === 1) count(args.flat().length);
    if (args.length === 1 && Array.isArray(args[0])) return combine(reduction, args[0]);
    if (name === "sum" && args.length > 0) return combine("+", args.flat());
    if (args.length < 2) fail(`${name} needs two or more values, or a list of cells.`, `Write ${name}(a, b).`);
    return broadcast(args, (scalars) => combine(reduction, scalars));
  };

  const binary = (node: jsep.BinaryExpression, depth: number): Value => {
    const { operator } = node;
    if (!(operator in OPERATORS)) fail(`"${operator}" is not an operator.`, "Use + - * / ^ < <= > >= == != && || ?:.");
    // A run such as a + b − c + … is one level of nesting, however long it is.
    const family = operator === "+" || operator === "-" ? ["+", "-"] : ["*", "&&", "||"].filter((o) => o === operator);
    const run: jsep.BinaryExpression[] = [];
    let first: jsep.Expression = node;
    while (first.type === "BinaryExpression" && family.includes(String(first.operator))) {
      run.push(first as jsep.BinaryExpression);
      first = (first as jsep.BinaryExpression).left;
    }
    if (run.length === 0) return apply(operator as Operator, convert(node.left, depth), convert(node.right, depth));
    run.reverse();
    const start = convert(first, depth);
    const terms = run.map((link) => convert(link.right, depth));
    if (run.length <= 16) return terms.reduce((sum, term, k) => apply(run[k].operator as Operator, sum, term), start);
    const signed = terms.map((term, k) => (run[k].operator === "-" ? apply("negate", term) : term));
    return broadcast([start, ...signed], (scalars) => combine(family[0] as Operator, scalars));
  };

  const cell = ({ object, property, computed }: jsep.MemberExpression, depth: number): Value => {
    const list = computed ? convert(object, depth) : undefined;
    if (!Array.isArray(list)) return fail("only a cells feature can be indexed.", "Write name[0] for its first cell.");
    const index = convert(property, depth);
    const value = "kind" in index && index.kind === "number" ? list[index.value] : undefined;
    return value ?? fail("a cell index is out of range.", `Use a whole number from 0 to ${list.length - 1}.`);
  };

  const convert = (syntax: jsep.Expression, level: number): Value => {
    if (level > MAX_DEPTH) throw tooDeep(path);
    const node = syntax as jsep.CoreExpression;
    const depth = level + 1;
    switch (node.type) {
      case "Literal":
        if (typeof node.value === "number" && Number.isFinite(node.value)) return constant(node.value);
        return fail(`${node.raw} is not a finite number.`, "Use numbers, x, t and feature names.");
      case "Identifier":
        return scope.get(node.name) ?? fail(`"${node.name}" is not known here.`, suggest(node.name, [...scope.keys()]));
      case "UnaryExpression": {
        if (node.operator === "~") fail('"~" is not an operator.', "Use ! for logical negation.");
        const argument = convert(node.argument, depth);
        return node.operator === "+" ? argument : apply(node.operator === "-" ? "negate" : "!", argument);
      }
      case "BinaryExpression":
        return binary(node, depth);
      case "ConditionalExpression":
        return apply("?", ...[node.test, node.consequent, node.alternate].map((part) => convert(part, depth)));
      case "CallExpression":
        return call(node, depth);
      case "MemberExpression":
        return cell(node, depth);
      default:
        return fail(`${quote(text)} is not one formula.`, "Write products with * and decimals with a point.");
    }
  };

  const value = convert(syntaxOf(text, path), 0);
  if (!("kind" in value)) return fail("it gives a list of cells, not a number.", "Index it, or take its sum().");
  requireFewTerms(sizeOf(value), path);
  return value;
}

// The API's reference, from the exports' types and comments. The compiler is asked for an object type's fields, since
// most options are inferred from schemas, where a documentation tool would show only the inference.
import { fileURLToPath } from "node:url";
import ts from "typescript";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const API_PAGE = `${ROOT}docs/api.md`;
const ENTRIES = { "occupied-pde": "src/index.ts", "occupied-pde/node": "src/node.ts" };
/** A longer type is left to the editor's tooltip. */
const LONGEST_TYPE = 110;
const FORMAT = ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;

const oneLine = (text: string): string => text.replace(/\s+/g, " ").replace(/\( /g, "(").replace(/,? \)/g, ")").trim();

class Reference {
  private readonly program: ts.Program;
  private readonly checker: ts.TypeChecker;

  constructor() {
    const { config } = ts.readConfigFile(`${ROOT}tsconfig.json`, ts.sys.readFile);
    const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, ROOT);
    this.program = ts.createProgram(
      Object.values(ENTRIES).map((file) => ROOT + file),
      options,
    );
    this.checker = this.program.getTypeChecker();
  }

  /** An entry point's functions, then its types, each in alphabetical order. */
  section(name: string, file: string): string[] {
    const { checker } = this;
    const module = checker.getSymbolAtLocation(this.program.getSourceFile(ROOT + file) as ts.Node) as ts.Symbol;
    const symbols = checker
      .getExportsOfModule(module)
      .toSorted((a, b) => a.name.localeCompare(b.name, "en"))
      .map((symbol) => checker.getAliasedSymbol(symbol));
    const isFunction = ({ flags }: ts.Symbol): boolean => (flags & ts.SymbolFlags.Function) !== 0;
    const types = symbols.filter((symbol) => !isFunction(symbol));
    return [
      `## Functions in \`${name}\``,
      ...symbols.filter(isFunction).flatMap((symbol) => this.ofFunction(symbol)),
      `## Types in \`${name}\``,
      ...types.flatMap((symbol) => this.ofType(symbol, types)),
    ];
  }

  private commentOf(symbol: ts.Symbol): string {
    return oneLine(ts.displayPartsToString(symbol.getDocumentationComment(this.checker)));
  }

  private ofFunction(symbol: ts.Symbol): string[] {
    const node = symbol.valueDeclaration as ts.FunctionDeclaration;
    const parameters = node.parameters.map(({ name, type, initializer, questionToken, dotDotDotToken }) => {
      const label = `${dotDotDotToken ? "..." : ""}${ts.isIdentifier(name) ? name.text : "options"}${initializer || questionToken ? "?" : ""}`;
      return `${label}: ${type?.getText() ?? this.checker.typeToString(this.checker.getTypeAtLocation(name))}`;
    });
    const comment = this.commentOf(symbol);
    if (comment === "") throw new Error(`The exported function ${symbol.name} has no comment.`);
    return [
      `### ${symbol.name}`,
      `\`${oneLine(`${symbol.name}(${parameters.join(", ")}): ${node.type?.getText()}`)}\``,
      comment,
    ];
  }

  private ofField(field: ts.Symbol): string {
    const node = field.declarations?.[0];
    const optional = (field.flags & ts.SymbolFlags.Optional) !== 0;
    const written = node && (ts.isPropertySignature(node) || ts.isParameter(node)) ? node.type?.getText() : undefined;
    const inferred = (): string =>
      this.checker.typeToString(this.checker.getTypeOfSymbol(field), undefined, FORMAT).replace(/ \| undefined/g, "");
    const type = oneLine((written ?? inferred()).replace(/\/\*\*.*?\*\//gs, ""));
    const signature = `${field.name}${optional ? "?" : ""}${type.length > LONGEST_TYPE ? "" : `: ${type}`}`;
    return `- \`${signature}\` ${this.commentOf(field)}`.trimEnd();
  }

  /** A type's own fields. Those that it shares with an exported type that it builds on are named once. */
  private ofType(symbol: ts.Symbol, exported: readonly ts.Symbol[]): string[] {
    const fieldsOf = (owner: ts.Symbol): ts.Symbol[] => {
      const type = this.checker.getDeclaredTypeOfSymbol(owner);
      return type.isUnion() ? [] : type.getProperties().filter((field) => isOwnAndPublic(field));
    };
    const fields = fieldsOf(symbol);
    const has = (list: readonly ts.Symbol[], field: ts.Symbol): boolean =>
      list.some((other) => other.declarations?.[0] === field.declarations?.[0]);
    const [base] = exported
      .map((other) => ({ name: other.name, shared: fieldsOf(other) }))
      .filter(
        ({ shared }) =>
          shared.length > 2 && shared.length < fields.length && shared.every((field) => has(fields, field)),
      )
      .sort((a, b) => b.shared.length - a.shared.length);
    const own = fields.filter((field) => !base || !has(base.shared, field));
    const type = this.checker.getDeclaredTypeOfSymbol(symbol);
    const plain = (): string => this.checker.typeToString(type, undefined, FORMAT | ts.TypeFormatFlags.InTypeAlias);
    return [
      `### ${symbol.name}`,
      this.commentOf(symbol),
      base ? `The fields of [${base.name}](#${base.name.toLowerCase()}), and:` : "",
      fields.length > 0 ? own.map((field) => this.ofField(field)).join("\n") : `\`${plain()}\``,
    ].filter(Boolean);
  }
}

function isOwnAndPublic(field: ts.Symbol): boolean {
  const node = field.declarations?.[0];
  if (node === undefined || field.name.startsWith("#") || node.getSourceFile().isDeclarationFile) return false;
  return (ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier) === 0;
}

export function apiReference(): string {
  const reference = new Reference();
  const introduction = `\`npm run api\` writes this page from the source's comments, so edit those. \`occupied-pde\` touches no file, and loads in a
browser. \`occupied-pde/node\` reads and writes files. [Problems](problems.md) describes \`ProblemInput\` in full.`;
  const sections = Object.entries(ENTRIES).flatMap(([name, file]) => reference.section(name, file));
  return `${["# API reference", introduction, ...sections].join("\n\n")}\n`;
}

/** Cuts a text that comes in pieces into lines, whose ends may be \n, \r\n or \r. Each piece is searched once. */
export class LineCutter {
  /** The line that has not ended yet. */
  rest = "";
  private afterReturn = false;

  /** The lines that this piece ends, without their ends. */
  cut(piece: string): string[] {
    if (piece === "") return [];
    const lines = (this.afterReturn && piece[0] === "\n" ? piece.slice(1) : piece).split(/\r\n?|\n/);
    this.afterReturn = piece.endsWith("\r");
    lines[0] = this.rest + lines[0];
    this.rest = lines.pop() ?? "";
    return lines;
  }
}

export function* linesOf(pieces: Iterable<string>): Generator<string> {
  const cutter = new LineCutter();
  for (const piece of pieces) yield* cutter.cut(piece);
  if (cutter.rest !== "") yield cutter.rest;
}

import { SaxesParser } from "saxes";
import yauzl from "yauzl";

export type Attributes = Readonly<Record<string, string | undefined>>;

/** Element names come without their namespace's prefix. `text` is what stands directly before the end tag. */
export interface XmlVisitor {
  open?(name: string, attributes: Attributes): void;
  close?(name: string, text: string): void;
}

/** A zip of XML parts, which is what a workbook is. Parts are named without regard to case. */
export interface Archive {
  /** The bytes that the XML parts unpack to. A part that runs past its declared size is an error when it is read. */
  readonly unpackedSize: number;
  has(part: string): boolean;
  /** Streams a part past the visitor, if there is such a part. */
  visit(part: string, visitor: XmlVisitor): Promise<void>;
}

const unprefixed = (name: string): string => name.slice(name.indexOf(":") + 1);

function parserFor({ open, close }: XmlVisitor): SaxesParser {
  const parser = new SaxesParser({ position: false });
  let text = "";
  const gather = (piece: string): void => {
    text += piece;
  };
  parser.on("text", gather);
  parser.on("cdata", gather);
  parser.on("opentag", ({ name, attributes }) => {
    text = "";
    open?.(unprefixed(name), attributes as Attributes);
  });
  parser.on("closetag", ({ name }) => close?.(unprefixed(name), text));
  return parser;
}

export async function openArchive(bytes: Buffer): Promise<Archive> {
  const zip = await yauzl.fromBufferPromise(bytes, { validateEntrySizes: true });
  const parts = new Map<string, yauzl.Entry>();
  for await (const entry of zip.eachEntry()) {
    if (/\.(xml|rels)$/i.test(entry.fileName)) parts.set(entry.fileName.toLowerCase(), entry);
  }
  return {
    unpackedSize: [...parts.values()].reduce((sum, { uncompressedSize }) => sum + uncompressedSize, 0),
    has: (part) => parts.has(part.toLowerCase()),
    async visit(part, visitor) {
      const entry = parts.get(part.toLowerCase());
      if (entry === undefined) return;
      const parser = parserFor(visitor);
      const decoder = new TextDecoder();
      for await (const chunk of await zip.openReadStreamPromise(entry)) {
        parser.write(decoder.decode(chunk, { stream: true }));
      }
      parser.close();
    },
  };
}

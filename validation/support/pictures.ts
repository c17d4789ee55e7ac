import { writeFileSync } from "node:fs";

/** Writes docs/images/NAME.svg. Hundredths of a pixel, and no hover text, keep the file small. */
export function savePicture(name: string, svg: string): void {
  const plain = svg.replace(/ (aria-[a-z]+|role)="[^"]*"/g, "");
  const rounded = plain.replace(/ (d|transform)="[^"]*"/g, (path) => path.replace(/(\.\d\d)\d+/g, "$1"));
  writeFileSync(new URL(`../../docs/images/${name}.svg`, import.meta.url), rounded);
}

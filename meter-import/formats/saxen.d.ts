// The library has no types of its own.
declare module 'saxen' {
  export class Parser {
    on(event: 'openTag', handle: (name: string, attributesOf: () => Record<string, string>) => void): this;
    on(event: 'closeTag', handle: () => void): this;
    on(event: 'text' | 'cdata', handle: (text: string) => void): this;
    on(event: 'error', handle: (error: Error, placeOf: () => { line: number }) => void): this;
    parse(xml: string): void;
  }
}

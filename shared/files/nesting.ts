import { UserError } from '../errors.ts';

/** For YAML and JSON. Parsers and schemas recurse, so depth costs stack and memory. No format here needs ten levels. */
export const MAX_DEPTH = 32;
export const TOO_DEEP = `it is nested too deeply; the limit is ${MAX_DEPTH} levels`;

/** Call it before `JSON.parse`. It throws a `UserError` that reads name:line:column: cause. */
export function refuseDeepJson(text: string, name: string): void {
  let depth = 0;
  let isInString = false;
  let line = 1;
  let lineStart = 0;
  for (let offset = 0; offset < text.length; offset++) {
    const sign = text[offset];
    if (sign === '\n') [line, lineStart] = [line + 1, offset + 1];
    else if (sign === '"') isInString = !isInString;
    else if (isInString) offset += sign === '\\' ? 1 : 0;
    else if (sign === ']' || sign === '}') depth--;
    else if ((sign === '[' || sign === '{') && ++depth > MAX_DEPTH) {
      throw new UserError(`${name}:${line}:${offset - lineStart + 1}: ${TOO_DEEP}`);
    }
  }
}

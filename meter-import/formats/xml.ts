import { Parser } from 'saxen';
import { UserError } from '../../shared/errors.ts';
import { MAX_DEPTH, TOO_DEEP } from '../../shared/files/nesting.ts';

export interface XmlVisitor {
  /** `path` has the names of the element and those around it, with no prefixes, the innermost last. */
  open(path: readonly string[], attributesOf: () => Record<string, string>): void;
  close(path: readonly string[], text: string): void;
}

/** Entities can make a small file expand without end, or name other files. No meter's file needs them. */
export function refuseDeclarations(xml: string, name: string): void {
  if (/<!(?:DOCTYPE|ENTITY)/i.test(xml))
    throw new UserError(`${name}: XML with a DOCTYPE or entities of its own is not read`);
}

export function visitXml(xml: string, name: string, visitor: XmlVisitor): void {
  refuseDeclarations(xml, name);
  const path: string[] = [];
  let text = '';
  const add = (more: string): void => {
    text += more;
  };
  new Parser()
    .on('openTag', (tag, attributesOf) => {
      if (path.push(tag.slice(tag.indexOf(':') + 1)) > MAX_DEPTH) {
        throw new UserError(`${name}: ${TOO_DEEP}`);
      }
      text = '';
      visitor.open(path, attributesOf);
    })
    .on('text', add)
    .on('cdata', add)
    .on('closeTag', () => {
      visitor.close(path, text.trim());
      text = '';
      path.pop();
    })
    .on('error', (error, placeOf) => {
      throw new UserError(`${name}:${placeOf().line + 1}: it is not valid XML: ${error.message}`);
    })
    .parse(xml.trim());
  if (path.length > 0) throw new UserError(`${name}: it ends in the middle of its XML; download it again`);
}

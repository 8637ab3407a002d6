import { crc32, deflateRawSync } from 'node:zlib';

/** A zip archive of texts or bytes by name. `statedSize` makes it lie about how large they are. */
export function zipOf(files, statedSize = undefined) {
  const wordsOf = (...words) => Buffer.from(Uint32Array.from(words).buffer);
  const halvesOf = (...halves) => Buffer.from(Uint16Array.from(halves).buffer);
  const [bodies, index] = [[], []];
  let offset = 0;
  for (const [path, contents] of Object.entries(files)) {
    const [name, bytes] = [Buffer.from(path), Buffer.from(contents)];
    const packed = deflateRawSync(bytes);
    const sizes = wordsOf(crc32(bytes), packed.length, statedSize ?? bytes.length);
    const fields = Buffer.concat([halvesOf(20, 0x800, 8, 0, 33), sizes, halvesOf(name.length, 0)]);
    bodies.push(wordsOf(0x04034b50), fields, name, packed);
    index.push(wordsOf(0x02014b50), halvesOf(20), fields, halvesOf(0, 0, 0), wordsOf(0, offset), name);
    offset += 4 + fields.length + name.length + packed.length;
  }
  const [count, directory] = [Object.keys(files).length, Buffer.concat(index)];
  const end = [wordsOf(0x06054b50), halvesOf(0, 0, count, count), wordsOf(directory.length, offset), halvesOf(0)];
  return Buffer.concat([...bodies, directory, ...end]);
}

/** An xlsx workbook. A sheet is its XML, or rows of texts, numbers and `{ days }`, which is shown as a date. */
export function workbookOf(sheets, { date1904 = false } = {}) {
  const cellOf = (value, address) => {
    if (typeof value === 'string') return `<c r="${address}" t="inlineStr"><is><t>${value}</t></is></c>`;
    return value === null
      ? ''
      : `<c r="${address}" s="${value.days === undefined ? 0 : 1}"><v>${value.days ?? value}</v></c>`;
  };
  const rowOf = (row, n) =>
    `<row r="${n + 1}">${row.map((value, at) => cellOf(value, 'ABCDEFGH'[at] + (n + 1))).join('')}</row>`;
  const names = Object.keys(sheets);
  const kinds = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
  const links = names.map(
    (_, n) => `<Relationship Id="r${n}" Type="${kinds}/worksheet" Target="worksheets/sheet${n}.xml"/>`,
  );
  const list = names.map((name, n) => `<sheet name="${name}" sheetId="${n + 1}" r:id="r${n}"/>`);
  return zipOf({
    'xl/workbook.xml': `<workbook xmlns:r="${kinds}"><workbookPr date1904="${Number(date1904)}"/><sheets>${list.join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${links.join('')}<Relationship Id="s" Type="${kinds}/styles" Target="styles.xml"/></Relationships>`,
    'xl/styles.xml': '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>',
    ...Object.fromEntries(
      Object.values(sheets).map((rows, n) => [
        `xl/worksheets/sheet${n}.xml`,
        typeof rows === 'string' ? rows : `<worksheet><sheetData>${rows.map(rowOf).join('')}</sheetData></worksheet>`,
      ]),
    ),
  });
}

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, normalize } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from '../support/material.ts';

const FOLDERS = 'central cli deploy device docs examples meter-import schemas scripts shared sim test'.split(' ');
/** What a build or a run of the examples writes. */
const GENERATED = /^(deploy\/out|examples\/state)(\/|$)/;
/** Files that an earlier release wrote name that release's pages. */
const FROZEN = /^test\/compatibility\//;

const read = (file) => readFileSync(join(ROOT, file), 'utf8');
const exists = (path) => existsSync(join(ROOT, path));
const filesIn = (folder) =>
  readdirSync(join(ROOT, folder), { withFileTypes: true }).flatMap((entry) => {
    const path = `${folder}/${entry.name}`;
    if (GENERATED.test(path) || FROZEN.test(path)) return [];
    return entry.isDirectory() ? filesIn(path) : entry.isFile() ? path : [];
  });

const files = ['README.md', ...FOLDERS.flatMap(filesIn)].filter((file) => !file.endsWith('.png'));
const pages = files.filter((file) => file.endsWith('.md'));
const proseOf = (page) => read(page).replace(/^ *```[\s\S]*?^ *```/gm, '');

/** As GitHub derives them from the headings. */
function anchorsOf(page) {
  const slugs = [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, n) => {
    const repeats = slugs.slice(0, n).filter((earlier) => earlier === slug).length;
    return repeats > 0 ? `${slug}-${repeats}` : slug;
  });
}

function linksOf(page) {
  return [...proseOf(page).matchAll(/\]\((?![a-z]+:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, path, anchor]) => ({
    from: page,
    target: path ? normalize(join(dirname(page), path)) : page,
    anchor,
  }));
}

const resolves = ({ target, anchor }) => exists(target) && (!anchor || anchorsOf(target).includes(anchor));

it('has a file and a heading behind every relative link', () => {
  const links = pages.flatMap(linksOf);
  expect(links.length).toBeGreaterThan(100);
  expect(links.filter((link) => !resolves(link))).toEqual([]);
});

it('lists every page in the index', () => {
  const listed = ['docs/README.md', ...linksOf('docs/README.md').map(({ target }) => target)];
  expect(pages.filter((page) => page.startsWith('docs/') && !listed.includes(page))).toEqual([]);
});

it('has every page that a comment, a message or a unit names', () => {
  const cited = files.flatMap((from) =>
    [...read(from).matchAll(/\b(docs\/[\w/-]+\.md)(?:#([\w-]+))?/g)].map(([, target, anchor]) => ({
      from,
      target,
      anchor,
    })),
  );
  expect(cited.length).toBeGreaterThan(30);
  expect(cited.filter((link) => !resolves(link))).toEqual([]);
});

it('has every path of the repository that the manual, the examples or the source name', () => {
  const path = new RegExp(`(?<![\\w/.-])(?:${FOLDERS.join('|')})/[\\w./-]*[\\w/]`, 'g');
  // Tests make up paths for their own scratch folders.
  const cited = files
    .filter((from) => !from.startsWith('test/'))
    .flatMap((from) => (read(from).match(path) ?? []).map((target) => ({ from, target })));
  expect(cited.length).toBeGreaterThan(100);
  expect(cited.filter(({ target }) => !GENERATED.test(target) && !exists(target))).toEqual([]);
});

it('says in the architecture page what each source folder holds', () => {
  const folders = files
    .map((file) => /^(central|cli|deploy|device|meter-import|shared|sim)\/[^/]+\//.exec(file)?.[0])
    .filter(Boolean);
  const page = read('docs/design/architecture.md');
  expect(folders.length).toBeGreaterThan(100);
  expect([...new Set(folders)].filter((folder) => !page.includes(`| \`${folder}\``))).toEqual([]);
});

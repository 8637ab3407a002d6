// The npm packages that go into a Debian package, as package-lock.json has them.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

export const ROOT = dirname(import.meta.dirname);
export const MANIFEST = readJson(join(ROOT, 'package.json'));
/** Debian's names for processors, and Node's. */
export const CPU_OF = { amd64: 'x64', arm64: 'arm64', armhf: 'arm' };

const SERIAL_PREBUILDS = 'node_modules/@serialport/bindings-cpp/prebuilds';

function readJson(file) {
  return JSON.parse(readFileSync(file, 'utf8'));
}

/** Copies serialport's addon for one architecture to `folder`/prebuilds. */
export function copySerialAddon(folder, architecture) {
  const platform = `linux-${CPU_OF[architecture]}`;
  cpSync(join(ROOT, SERIAL_PREBUILDS, platform), join(folder, 'prebuilds', platform), {
    recursive: true,
    filter: (path) => !basename(path).includes('musl'),
  });
}

/** Copies every library that the product needs at run time. Gives their folders, relative to `folder`. */
export function copyLibraries(folder, architecture) {
  const wanted = Object.entries(readJson(join(ROOT, 'package-lock.json')).packages).filter(
    ([path, { dev, os = ['linux'], cpu }]) =>
      path && !dev && os.includes('linux') && (!cpu || (cpu.includes(CPU_OF[architecture]) && !path.includes('musl'))),
  );
  for (const [path, entry] of wanted) {
    const source = join(ROOT, path);
    const isOwn = (file) => file !== join(source, 'node_modules') && file !== join(ROOT, SERIAL_PREBUILDS);
    if (existsSync(source)) cpSync(source, join(folder, path), { recursive: true, filter: isOwn });
    else if (entry.cpu) fetchLibrary(join(folder, path), path.split('node_modules/').at(-1), entry);
    else throw new Error(`${path} is missing; run npm ci`);
  }
  copySerialAddon(join(folder, dirname(SERIAL_PREBUILDS)), architecture);
  return wanted.map(([path]) => path);
}

/** Unpacks a package from npm, also one that is for another machine, which `npm install` would leave out. */
export function fetchLibrary(folder, name, { version, integrity }) {
  mkdirSync(folder, { recursive: true });
  execFileSync('npm', ['pack', '--loglevel=error', '--pack-destination', folder, `${name}@${version}`], { cwd: ROOT });
  const archive = join(folder, readdirSync(folder)[0]);
  if (`sha512-${createHash('sha512').update(readFileSync(archive)).digest('base64')}` !== integrity) {
    throw new Error(`${name}@${version} does not have its pinned checksum`);
  }
  execFileSync('tar', ['-xzf', archive, '-C', folder, '--strip-components=1']);
  rmSync(archive);
}

/** The folders of the libraries that these files belong to. */
export function librariesOf(files) {
  return [...new Set(files.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []))];
}

/** The name, licence and licence text of each library. */
export function licencesOf(folders) {
  const sections = folders.map((folder) => {
    const { name, version, license, author } = readJson(join(folder, 'package.json'));
    const texts = readdirSync(folder, { withFileTypes: true })
      .filter((entry) => entry.isFile() && /^(licen[cs]e|copying|notice)/i.test(entry.name))
      .map((entry) => readFileSync(join(folder, entry.name), 'utf8').trim());
    if (!license && texts.length === 0) throw new Error(`${name} states no licence`);
    const credit = author ? `By ${author.name ?? author}. ` : '';
    const text = texts.join('\n\n') || `${credit}It comes with no licence text of its own.`;
    return `${'='.repeat(79)}\n${name} ${version}${license ? ` (${license})` : ''}\n\n${text}\n`;
  });
  return [...new Set(sections)].sort().join('\n');
}

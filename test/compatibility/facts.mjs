// A fact is one line of text about a build. A later build keeps the promises if it still yields every recorded line.

function leavesOf(path, value, indexOf) {
  if (value === null || typeof value !== 'object') return value === undefined ? [] : [[path, value]];
  const pathOf = (key) => (Array.isArray(value) ? `${path}[${indexOf(key)}]` : `${path}.${key}`);
  const leaves = Object.entries(value).flatMap(([key, inner]) => leavesOf(pathOf(key), inner, indexOf));
  return leaves.length > 0 ? leaves : [[path, null]];
}

/** Each field with its type, as `path: type`. The entries of a list count as one. */
export const typesOf = (name, document) =>
  leavesOf(name, document, () => '').map(([path, value]) => `${path}: ${value === null ? 'any' : typeof value}`);

/** Each field with its value, as `path = value`. What is null or empty may be filled by a later release. */
export const valuesOf = (name, document) =>
  leavesOf(name, document, (index) => index).map(([path, value]) =>
    value === null ? `${path}: any` : `${path} = ${JSON.stringify(value)}`,
  );

/** Each metric with its type and labels, and the names of states and alarms. Those that a library adds are left out. */
export function metricsOf(name, text) {
  const types = text.match(/(?<=^# TYPE )(evenkeel_|process_(resident_memory|cpu_seconds|start_time)).*/gm);
  const labels = [...text.matchAll(/^(evenkeel_\w+)\{(.*)\}/gm)].flatMap(([, metric, all]) =>
    [...all.matchAll(/(\w+)="[^"]*"/g)].map(
      ([pair, label]) => `${metric}{${/^(state|name)$/.test(label) ? pair : label}}`,
    ),
  );
  return [...types, ...labels].map((fact) => `${name} ${fact}`);
}

export function rowsOf(csv) {
  const [header, ...rows] = csv.trim().split(/\r?\n/);
  return rows.map((row) => Object.fromEntries(header.split(',').map((name, n) => [name, row.split(',')[n]])));
}

/** The recorded facts that no longer hold. A field that was null or empty must still be there, with anything in it. */
export function missingFrom(facts, recorded) {
  const known = new Set(facts);
  const isThere = (path) => facts.some((fact) => fact.startsWith(path) && /^[:.[ ]/.test(fact.slice(path.length)));
  return recorded.filter((fact) => !known.has(fact) && !(fact.endsWith(': any') && isThere(fact.slice(0, -5))));
}

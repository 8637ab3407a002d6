// `npm run images` draws the README's charts from what the commands write, with the reports' chart code, and takes a
// picture of the operator's page. `npm run images -- dashboard` makes only that one.
// It needs Chromium, at /usr/bin/chromium or where CHROMIUM says.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { parse, stringify } from 'yaml';
import { serve } from '../dist/central/api/server.js';
import { NO_LOG } from '../dist/shared/process/log.js';
import { COLOURS, chartOf } from '../dist/sim/report/chart.js';
import { pageOf, section } from '../dist/sim/report/page.js';
import { MemoryWiring } from '../dist/sim/runtime/memory-wiring.js';
import { loadScenarioFile } from '../dist/sim/scenario/scenario-file.js';
import { LiveFleet } from '../dist/sim/studies/live-fleet.js';

const ROOT = join(import.meta.dirname, '..');
const STREET = parse(readFileSync(join(ROOT, 'examples/street.yaml'), 'utf8'));
const HOMES = 200;
const KAPPA_COLOURS = new Map([
  [0, COLOURS.tube],
  [0.5, COLOURS.main],
  [1, COLOURS.alone],
]);

/** Runs a command on the street with some keys changed, and gives the columns of its CSV. */
function columnsOf(command, keys = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'evenkeel-'));
  try {
    const [scenario, csv] = [join(folder, 'street.yaml'), join(folder, 'out.csv')];
    writeFileSync(scenario, stringify({ ...STREET, ...keys }));
    execFileSync(process.execPath, [join(ROOT, 'dist/cli/main.js'), command, scenario, '--out', csv], {
      stdio: 'pipe',
    });
    const lines = readFileSync(csv, 'utf8').trim().split(/\r?\n/);
    const [names, ...rows] = lines.map((line) => line.split(','));
    // The time axis takes local time, so a time's offset is dropped.
    const parsed = (name, cell) => (name === 'time' ? Date.parse(`${cell.slice(0, 16)}Z`) : Number(cell));
    return Object.fromEntries(names.map((name, n) => [name, rows.map((row) => parsed(name, row[n]))]));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function chartInTube({ time, lowerKw, upperKw }, lines, size) {
  const x = [...time, time.at(-1) + time[1] - time[0]];
  return chartOf({
    ...size,
    x: { title: 'local time', scale: 'time' },
    y: { title: 'demand per home (kW)' },
    series: lines.map((line) => ({ ...line, x, style: 'steps' })),
    band: { name: 'tube', x, low: lowerKw, high: upperKw },
  });
}

function demandSections() {
  const run = columnsOf('simulate', { homes: HOMES });
  const lines = [
    { name: 'no batteries', colour: COLOURS.idle, y: run.withoutBatteriesKw },
    { name: 'self-consumption (each battery on its own)', colour: COLOURS.alone, width: 1, y: run.selfConsumptionKw },
    { name: 'Evenkeel', colour: COLOURS.main, width: 2.4, y: run.demandKw },
  ];
  const caption = `${HOMES} generated homes, simulated at kappa ${STREET.kappa}. Each gateway forecasts from its own past.`;
  return [section('What the grid sees', caption, chartInTube(run, lines, { height: 290 }))];
}

function frontierSections() {
  const { kappa, g, h } = columnsOf('pareto');
  const marks = [...KAPPA_COLOURS].map(([value, colour]) => {
    const n = kappa.indexOf(value);
    return { colour, style: 'dots', x: [g[n]], y: [h[n]], notes: [[0, `kappa ${value}`]] };
  });
  const frontier = chartOf({
    half: true,
    x: { title: 'unevenness g (kW²)' },
    y: { title: 'tube violation h (kW²)' },
    series: [{ name: 'the best plans', colour: COLOURS.idle, width: 2, x: g, y: h }, ...marks],
  });
  const plans = [...KAPPA_COLOURS.keys()].map((value) => columnsOf('plan', { kappa: value }));
  const lines = [...KAPPA_COLOURS].map(([value, colour], n) => ({
    name: `kappa ${value}`,
    colour,
    width: 2,
    y: plans[n].demandKw,
  }));
  return [
    section('The frontier', 'No plan lies below and to the left of it.', frontier, 'half'),
    section('Three of its plans', 'They differ in the evening.', chartInTube(plans[0], lines, { half: true }), 'half'),
  ];
}

/** The demo's fleet on its second afternoon. */
async function drawDashboard(browser) {
  const stateDir = mkdtempSync(join(tmpdir(), 'evenkeel-'));
  const source = loadScenarioFile(join(ROOT, 'examples/feeders.yaml'));
  const config = { stateDir, fleet: 'demo', timezone: '+01:00', http: { port: 0 } };
  const fleet = await LiveFleet.start(source, { wiring: new MemoryWiring(), log: NO_LOG, config });
  const { clock, service } = fleet;
  const site = await serve(service);
  try {
    await clock.runUntil(Date.parse('2026-04-14T16:20+01:00'));
    const survey = service.frontierCache.refresh();
    await clock.runUntil(clock.nowMs() + 20_000);
    await survey;
    const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
    await page.goto(`${site.url}#token=${site.token}`);
    await page.locator('#frontier .point').first().waitFor();
    const { y, height } = await page.locator('section:has(#frontier)').last().boundingBox();
    const clip = { x: 0, y: 0, width: 1280, height: y + height + 12 };
    await page.screenshot({ path: join(ROOT, 'docs/images/dashboard.png'), fullPage: true, clip });
  } finally {
    await site.close();
    await fleet.stop();
    rmSync(stateDir, { recursive: true });
  }
}

const charts = { demand: demandSections, frontier: frontierSections };
const isWanted = (name) => process.argv.length <= 2 || process.argv.includes(name);
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });
try {
  const page = await browser.newPage({ viewport: { width: 1080, height: 800 }, deviceScaleFactor: 1.5 });
  for (const [name, sectionsOf] of Object.entries(charts).filter(([name]) => isWanted(name))) {
    await page.setContent(pageOf({ title: name, subtitle: '', facts: [], sections: sectionsOf() }));
    await page.addStyleTag({ content: 'main { padding: 14px; }' });
    await page.locator('main').screenshot({ path: join(ROOT, `docs/images/${name}.png`) });
  }
  if (isWanted('dashboard')) await drawDashboard(browser);
} finally {
  await browser.close();
}

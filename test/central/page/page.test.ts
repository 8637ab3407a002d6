import { spawn } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { serve } from '../../../central/api/server.ts';
import { NO_LOG } from '../../../shared/process/log.ts';
import { SocketWiring } from '../../../sim/runtime/socket-wiring.ts';
import { fileOf } from '../../support/files.ts';
import { available } from '../../support/material.ts';
import { COMMAND, eventually, freePort } from '../../support/processes.ts';
import { crowd, liveFleet } from '../api/support.ts';
import { pairRig } from '../standby/support.ts';

const executablePath = process.env.PATH.split(delimiter)
  .map((folder) => join(folder, 'chromium'))
  .find(existsSync);

describe.skipIf(!available(executablePath !== undefined, 'chromium'))('in Chromium', () => {
  let browser: Awaited<ReturnType<typeof chromium.launch>>;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  }, 120_000);
  afterAll(() => browser?.close());

  /** The test fails on a script error, a breach of the page's policy, or a request to another server. */
  async function open(url, viewport = { width: 1280, height: 900 }) {
    const page = await browser.newPage({ viewport });
    const faults = [];
    page.setDefaultTimeout(60_000);
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => /Content Security/.test(message.text()) && faults.push(message.text()));
    page.on('request', (request) => {
      const isOwn = request.url().startsWith('data:') || new URL(request.url()).origin === new URL(url).origin;
      if (!isOwn) faults.push(request.url());
    });
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    const shows = (id, text) => page.locator(`#${id}`).getByText(text).first().waitFor();
    const press = (name) => page.getByRole('button', { name }).filter({ visible: true }).last().click();
    return { page, shows, press };
  }

  it('an alarm is acknowledged, and then shown among the earlier ones', async () => {
    const { site, service, pass } = await liveFleet();
    service.certificateProblem = '<b>Broken</b>.';
    const { page, shows, press } = await open(`${site.url}#token=${site.token}`);
    await press('Acknowledge');
    await shows('alarms', 'acknowledged by operator');
    await shows('audit', 'Acknowledged an alarm');
    service.certificateProblem = undefined;
    await pass(420);
    await page.getByText('Earlier alarms').click();
    await shows('past-alarms', '<b>Broken</b>.');
    await shows('past-alarms', 'warning, 13 Apr ');
  });

  it("a standby points to the leader for what it lacks, and does not call the fleet's alarms clear", async () => {
    const rig = await pairRig();
    await rig.join('main');
    const site = await serve(await rig.join('spare'));
    onTestFinished(() => site.close());
    const { shows } = await open(site.url);
    await shows('standby', 'Make changes on main');
    await shows('alarms', 'The leader has those about the fleet');
    for (const id of ['live-empty', 'room-note', 'flexibility-note']) await shows(id, 'The coordinator that leads has');
  });

  it('a home is found by its version, and released and resumed on its own page', async () => {
    const { site, service, homes, steps, pass } = await liveFleet();
    await steps(2);
    crowd(service, 1).get('home-1').condition = { state: 'following', reason: '', version: '<i>9</i>' };
    const { page, shows, press } = await open(`${site.url}#token=${site.token}`);
    await press('<i>9</i>');
    await page.getByRole('link', { name: 'sim-1' }).waitFor({ state: 'detached' });
    await press('<i>9</i>');
    await page.getByRole('link', { name: 'sim-1' }).click();
    await press('Release home');
    await page.locator('#hold-note').fill('<b>visit</b>');
    await page.keyboard.press('Enter');
    await shows('gateway-hold', 'has not confirmed');
    await pass(10);
    await shows('gateway-hold', 'left to its inverter');
    await shows('gateway-states', '<b>visit</b>');
    await shows('gateway-facts', 'not shown by the household');
    expect(homes[0].gateway().status.state).toBe('released');
    await press('Resume home');
    await page.locator('#gateway-hold').waitFor({ state: 'hidden' });
    await page.goBack();
    await shows('audit', 'Resumed a home');
    await page.evaluate(() => history.pushState(null, '', '?gateway=nobody'));
    await shows('gateway-reason', 'No gateway "nobody" is known');
    expect(await page.locator('[hidden]:visible').evaluateAll((all) => all.map(({ id }) => id))).toEqual([]);
  });

  it('the inverters respond to a narrower tube, a point on the frontier, and a release', async () => {
    const { site, service, homes, steps, pass, meanGridKw } = await liveFleet(
      { timezone: 'UTC' },
      await SocketWiring.create(undefined, NO_LOG),
    );
    const forced = () => homes.filter(({ plant }) => Number.isFinite(plant.state.lowestKw + plant.state.highestKw));
    await steps(2);
    const { page, shows, press } = await open(`${site.url}#token=${site.token}`);
    await shows('count-note', '4 following');
    expect(page.url()).toBe(site.url);
    expect(meanGridKw()).toBeGreaterThan(-0.1);

    await page.getByLabel('At most').fill('-1');
    await press('Set bounds');
    await shows('stretches', 'at most −1.00 kW');
    await steps();
    const halfwayKw = meanGridKw();
    // The batteries' headroom costs something too, so demand stops short of halfway from the reference to the bound.
    expect(halfwayKw).toBeCloseTo(service.outcome.demandKw[0], 2);
    expect(halfwayKw).toBeLessThan(-0.2);
    expect(halfwayKw).toBeGreaterThan(-0.6);

    await eventually(async () => {
      await pass(0.5);
      expect(await page.locator('#surveyed').textContent()).toMatch(/^as of Mon \d\d:30$/);
    });
    await page.locator('.point[data-kappa="0.25"]').click();
    await shows('words', /At kappa 0\.25, .* tube violation falls by \d+ % and unevenness rises/);
    await press('Use kappa 0.25');
    await shows('preference', 'kappa 0.25');
    await steps();
    expect(meanGridKw()).toBeLessThan(halfwayKw - 0.15);

    expect(forced()).toHaveLength(4);
    await press('Release all');
    await press('Release now');
    await shows('released', 'confirmed it');
    await pass(2);
    await eventually(() => expect(forced()).toHaveLength(0));
    expect(meanGridKw()).toBeCloseTo(0, 3);
    await shows('count-note', '4 released');
    await shows('released', 'The fleet is released. 4 of 4 homes confirmed it');
    await shows('audit', 'Released the fleet');

    await press('Resume control');
    await shows('audit', 'Resumed control');
    await steps();
    expect(forced()).toHaveLength(4);
  });

  it("the edit form follows the page's unit, and shows the bounds and any warning before they are set", async () => {
    const { site, service, steps } = await liveFleet({ timezone: 'UTC', dailyTube: [{ lowerKw: 0, upperKw: 2 }] });
    await steps(2);
    const { page, shows, press } = await open(`${site.url}#token=${site.token}`);
    await page.getByRole('radio', { name: 'Fleet' }).check();
    await page.getByLabel('At most kW in total').fill('4');
    await shows('preview', 'in total for 4 homes, until you remove it');
    await shows('preview', '0.00 to 4.00 kW was 0.00 to 8.00 kW');
    expect(service.policy.tube.edits).toEqual([]);
    await press('Set bounds');
    await shows('edits', 'at most 4.00 kW for the fleet');
    expect(service.tubeAhead()[0].upperKw).toBe(1);
    expect(await page.getByLabel('Applies to').inputValue()).toBe('fleet');

    await page.getByLabel('Applies to').selectOption('home');
    await shows('unit', 'kW per home');
    await page.getByLabel('At most kW per home').fill('120');
    await page.keyboard.press('Enter');
    await shows('preview', /This widens the tube: at 13 Apr 16:30 the upper bound rises from 1 to 120 kW per home/);
    await shows('preview', 'beyond what the homes can draw');
    expect(service.policy.tube.edits).toHaveLength(1);
    await press('Set bounds anyway');
    await shows('edits', 'at most 120.0 kW per home');
  });

  it('a release that a home has not confirmed is shown as incomplete, and its measurement as partial', async () => {
    const { site, wiring, steps, pass } = await liveFleet({ timezone: 'UTC' });
    await steps(2);
    wiring.disconnect('sim-2')();
    const { page, shows, press } = await open(`${site.url}#token=${site.token}`);
    await press('Release all');
    await press('Release now');
    await shows('released', 'The release is not complete. 0 of 4 homes confirmed it');
    await pass(30);
    await shows('released', '3 of 4 homes confirmed it. The others may follow their last plan until Mon 18:30');
    await shows('released', 'sim-2: plan runs out by Mon 18:30');
    await shows('headline', 'Released, but 1 home may still be controlled');
    await shows('alarms', 'not confirmed by sim-2. 1 home may still be controlled until 13 Apr 18:30');
    await shows('gateway-rows', /^gone$/);
    await shows('alarms', 'No connection to sim-2');
    wiring.disconnect('sim-3');
    await pass(150);
    await shows('gateway-rows', 'released (old)');
    wiring.connect('sim-3');
    await steps();
    await shows('demand-note', 'From 3 of 4 homes');
    await shows('legend', '(3 of 4 homes)');
    expect(await page.locator('main').innerText()).not.toContain('not being controlled');

    wiring.connect('sim-2');
    await pass(40);
    await shows('headline', 'not being controlled');
  });

  it('on a phone it asks for a token, takes an upload, finds one gateway in 10,000 and shows text as text', async () => {
    const config = {
      fleet: 'riverside-north-feeder-12',
      timezone: 'Europe/Berlin',
      http: { readNeedsToken: true, port: await freePort() },
    };
    const { site, service, steps } = await liveFleet(config);
    const { page, shows, press } = await open(site.url, { width: 360, height: 740 });
    await shows('locked', 'needs a token');
    await press('Sign in');
    await page.getByLabel('Token').fill('wrong');
    await press('Sign in');
    await shows('sign-in-problem', 'not known');
    // On a slow link, a refusal from before signing in arrives after it.
    const late = await new Promise((hold) => page.route(/status\?$/, hold, { times: 1 }));
    await page.getByLabel('Token').fill(site.token);
    await press('Sign in');
    await page.locator('#sign-in').waitFor({ state: 'hidden' });
    await late.continue();
    await shows('headline', /^Waiting for/);
    await shows('chart-empty', 'No demand to show yet');

    await steps(2);
    const reason = `<img src="nowhere">${'x'.repeat(200)}`;
    crowd(service, 10_000).get('home-7777').condition = { state: 'fault', reason, version: '<b>1</b>' };
    await shows('alarms', 'A fault at home-7777');
    await shows('page', '1 to 12 of 10,004');
    await shows('gateway-rows', reason);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
    expect(
      await page
        .locator('#fleet > span')
        .first()
        .evaluate((name) => name.scrollWidth - name.clientWidth),
    ).toBe(0);
    await page.getByLabel('Search gateways').fill('home-9999');
    await shows('gateway-rows', 'home-9999');

    await page.locator('#file').setInputFiles(fileOf('time;max\n2026-04-13 20:00;high', 'bad.csv'));
    await shows('edit-problem', 'is not a number');
    await page.locator('#file').setInputFiles(fileOf('time;max\n2026-04-13 20:00;0,4\n2026-04-13 21:00;', 'good.csv'));
    await shows('stretches', /Mon 20:00\s*at most 0\.40 kW\s*upload/);
    await page.getByLabel('At least').pressSequentially('0,1');
    await page.getByLabel('From').fill('2026-04-13T21:00');
    await press('Set bounds');
    await shows('edits', '13 Apr 21:00 until removed');
    expect(service.policy.tube.edits[0].fromMs).toBe(Date.parse('2026-04-13T19:00Z'));

    await site.close();
    await shows('offline', 'does not answer');
    onTestFinished((await serve(service)).close);
    await shows('link', 'Live');
  });

  it('feeders are uploaded, ranked and limited one by one, with their names as text', async () => {
    const { site, service, call, steps, pass, gridKwOf } = await liveFleet({ timezone: 'UTC' });
    await steps();
    const { page, shows, press } = await open(`${site.url}#token=${site.token}`);
    const name = '<img src=x> a/b?#&';
    const upload = (text) => page.locator('#feeder-file').setInputFiles(fileOf(text, 'list.csv'));
    await shows('feeder-none', 'None yet');
    await upload('feeder,gateway\na,sim-1\nb,sim-1');
    await shows('feeder-problem', 'The upload:3: column "gateway": sim-1 is already in "a"');
    await upload(`feeder;gateway;max\nAsh;sim-3 sim-9;900\n${name};sim-1 sim-2;1000`);
    await shows('feeder-warnings', '1 id that the coordinator has not seen: sim-9.');
    await shows('feeder-rows', 'not seen: sim-9');
    await steps();

    await page.getByLabel('At most').fill('0.7');
    await page.getByRole('link', { name }).click();
    await shows('subject', name);
    await shows('stretches', /Now\s*at most 1,000 kW\s*list of feeders/);
    expect(await page.getByLabel('At most kW in total').inputValue()).toBe('');
    await page.getByLabel('At least').fill('30');
    await shows('preview', 'to allow 30 kW of export, write -30');
    await press('Set bounds anyway');
    await shows('edits', 'at least 30.0 kW in total');
    expect(service.policy.tube.edits).toEqual([]);
    await pass(400);
    await shows('live-kw', gridKwOf(1, 2).toFixed(1));
    await shows('live-verdict', `${(30 - gridKwOf(1, 2)).toFixed(1)} kW below the limit`);
    await shows('headline', 'A firm limit has been passed');
    await shows('alarms', name);
    expect(await page.locator('#feeder-rows tr').first().innerText()).toMatch(/^<img.*kW beyond/s);
    expect(await page.locator('main img').count()).toBe(0);

    await page.reload();
    await shows('subject', name);
    await press('Remove');
    await shows('live-verdict', 'inside the limit');
    await page.getByLabel('At most').fill('25');
    await call('DELETE', `feeders/${encodeURIComponent(name)}`);
    await shows('unit', 'kW per home');
    expect(await page.getByLabel('At most').inputValue()).toBe('');
    await press('Use the config');
    await press('Delete the list');
    await shows('feeder-none', 'None yet');
  });

  it('on a phone it shows live demand, sets a firm limit, and finds one feeder in 200', async () => {
    const feeders = Array.from({ length: 200 }, (_, n) => ({
      name: `${n}`.padEnd(64, 'W'),
      gateways: [`sim-${n + 1}`],
    }));
    const { site, steps, pass, meanGridKw } = await liveFleet({ timezone: 'UTC', feeders });
    const { page, shows, press } = await open(`${site.url}#token=${site.token}`, { width: 360, height: 740 });
    await shows('live-empty', 'No live readings');
    await steps();
    await shows('live-note', 'From 4 of 4 homes');
    await page.getByRole('radio', { name: 'Firm limit' }).check();
    await shows('tube-title', 'Firm limit');
    await page.getByLabel('At most').fill('-2');
    await press('Set bounds');
    await shows('live-verdict', 'above the firm limit');
    await pass(90);
    expect(meanGridKw()).toBeCloseTo(-2, 1);
    await shows('live-kw', '−2.00');
    await shows('legend', 'Firm limit');

    await shows('feeder-page', '1 to 6 of 200');
    await page.getByLabel('Search feeders').fill('sim-177');
    await page.getByRole('link', { name: /^176W/ }).click();
    await shows('tube-title', '176W');
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
    await page.goBack();
    await shows('subject', 'Demand');
  });

  it('goes back to stored days, of the fleet and of a past feeder, and downloads their settlement', async () => {
    const { site, service, steps } = await liveFleet({ timezone: 'Europe/Berlin' });
    await steps(2);
    const name = '<img src=x> a/b?#&';
    for (let n = 0; n < 23; n++) {
      const timeMs = Date.parse('2026-03-28T23:00Z') + n * 3.6e6;
      const row = { ...service.timeline.measured, timeMs, minutes: 60, measuredKw: n / 10, upperKw: 2 };
      service.store.putStep(row);
      service.store.putLimitRows([{ ...row, name, measuredKw: 7 }]);
    }
    const { page, shows, press } = await open(`${site.url}?day=soon`, { width: 360, height: 740 });
    await shows('toast', 'no valid day');
    await shows('flexibility', /^20\.0 kW$/);
    await shows('flexibility-note', 'From 4 of 4 homes');
    await press('Previous stored day');
    await shows('headline', 'Sunday 29 March 2026');
    await shows('subline', 'had 23 hours');
    await shows('day-peak-note', 'At 23:00');
    await shows('day-outside-note', '2 h above');
    await shows('day-steps-note', 'Of 60 minutes');
    const headings = await page.getByRole('heading', { level: 2 }).allInnerTexts();
    expect([headings, page.url()]).toEqual([['Demand kW per home'], `${site.url}?day=2026-03-29`]);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);

    await press('Settlement');
    const [download] = await Promise.all([page.waitForEvent('download'), press('Tube')]);
    expect(readFileSync(await download.path(), 'utf8')).toContain(
      '2026-03-29T00:00+01:00,2026-03-30T00:00+02:00,91.3,',
    );
    await page.locator('[name=start]').fill('2030-01-01T00:00');
    await page.locator('[name=end]').fill('');
    await press('Homes');
    await shows('settlement-problem', 'must be before the running step');
    await press('Close');

    await page.getByLabel('Fleet or feeder').selectOption(name);
    await shows('day-peak', '7.00');
    await page.reload();
    await shows('subject', name);
    await page.getByLabel('Day to show').fill('2026-04-01');
    await shows('chart-empty', 'No plan of that day had this feeder');
    await page.goBack();
    await shows('headline', '29 March');
    await press('Next stored day');
    await shows('count-note', '4 following');
    await shows('unit', 'kW per home');
    expect(page.url()).toBe(site.url);
  });

  it('the demo prints its address and what the fleet achieved, and runs on', async () => {
    const child = spawn(process.execPath, [COMMAND, 'demo', '--port', '0', '--step-seconds', '0.5']);
    onTestFinished(() => void child.kill());
    let output = '';
    child.stdout.on('data', (part) => {
      output += part;
    });
    await eventually(() => expect(output).toContain('Ctrl-C'), 150_000);
    const peaks = ['no batteries', 'self-consumption', 'Evenkeel'].map((name) =>
      Number(new RegExp(`^${name} +([\\d.]+)`, 'm').exec(output)[1]),
    );
    expect(peaks[2]).toBeLessThan(peaks[1]);
    expect(peaks[1]).toBeLessThan(peaks[0]);
    for (const feeder of ['mill-lane', 'church-road']) {
      const [, alone, coordinated] = new RegExp(`^${feeder} .*`, 'm').exec(output)[0].match(/[\d.]+(?= kWh)/g);
      expect(Number(coordinated ?? 0)).toBeLessThan(alone / 3);
    }
    const { page, shows } = await open(/http\S+/.exec(output)[0]);
    await shows('account', 'Sign out');
    await shows('surveyed', 'as of');
    const clock = await page.locator('#clock').textContent();
    await eventually(async () => expect(await page.locator('#clock').textContent()).not.toBe(clock));
  });
});

import { MS_PER_HOUR, MS_PER_MINUTE } from '../../shared/time/steps.ts';
import type { Status, Step } from '../operator/documents.ts';
import type { Day, Days } from '../operator/history-documents.ts';
import { emptyRow } from '../store/step-row.ts';
import type { ChartedSteps } from './chart.ts';
import { read } from './client.ts';
import { byId, fill, html } from './dom.ts';
import { clockOf, durationOf, longDateOf, numberOf, plural, zone } from './format.ts';
import { addressOf, dayInAddress, feederInAddress } from './scope.ts';
import { figure, unit } from './summary.ts';

/** Time with no step is filled with empty ones of at most this length, so that no line is drawn across it. */
const GAP_MINUTES = 30;

/** The choice of a day, and what is shown of a past one in place of all that is live. */
export class DayView {
  /** `undefined` while the page is live. */
  day: Day | undefined;
  feeder: string | undefined;
  private days: Days | undefined;
  private key = '';

  constructor(go: (address: string) => void) {
    const input = byId<HTMLInputElement>('day');
    const choose = (date: string | null | undefined): void =>
      go(addressOf(feederInAddress(), date && date !== this.days?.today ? date : null));
    // A date that is being typed passes through others, which lie outside the stored range.
    input.onchange = (): unknown => input.checkValidity() && choose(input.value);
    input.onblur = (): void => this.showPicker();
    byId('day-previous').onclick = (): void => choose(this.days?.previous);
    byId('day-next').onclick = (): void => choose(this.nextDate);
    byId('day-today').onclick = (): void => choose(null);
    const select = byId<HTMLSelectElement>('day-feeder');
    select.onchange = (): void => go(addressOf(select.value || undefined));
  }

  /** Reads again only with each step or plan, or for another choice. */
  async load({ revision }: Status): Promise<void> {
    const [date, feeder, timezone] = [dayInAddress(), feederInAddress(), zone()];
    const key = JSON.stringify([date, feeder, revision]);
    if (key === this.key) return;
    const days = await read<Days>('days', { timezone, ...(date && { around: date }) });
    const isLive = date === undefined || date === days.today;
    const day = isLive ? undefined : await read<Day>(`days/${date}`, { timezone, ...(feeder && { feeder }) });
    const isNewDate = day?.date !== this.day?.date;
    [this.key, this.days, this.day, this.feeder] = [key, days, day, feeder];
    this.showPicker(!isNewDate);
  }

  /** Returns what the chart should draw. */
  show(day: Day, { alarms }: Status, scaleOf: (step: Step) => number): ChartedSteps {
    const { feeder } = this;
    const steps = day.tube ?? day.firm;
    const hours = (Date.parse(day.until) - Date.parse(day.from)) / MS_PER_HOUR;
    const tone = alarms.some(({ severity }) => severity === 'critical') ? 'critical' : 'warning';
    fill('headline', longDateOf(day.date));
    fill(
      'subline',
      alarms.length > 0 &&
        html('a', { href: addressOf(feeder, null), class: `tag ${tone}` }, `${plural(alarms.length, 'alarm')} now`),
      'As it was recorded.',
      hours !== 24 && ` The clocks changed, so this day had ${hours} hours.`,
    );
    const select = byId<HTMLSelectElement>('day-feeder');
    const names = feeder === undefined || day.feeders.includes(feeder) ? day.feeders : [feeder, ...day.feeders];
    fill(
      select,
      html('option', { value: '' }, 'Whole fleet'),
      ...names.map((value) => html('option', { value }, value)),
    );
    select.value = feeder ?? '';
    select.hidden = names.length === 0;
    showPeak(steps, scaleOf);
    showBounds(day, day.tube ? 'tube' : 'limit');
    showCover(day, steps);
    return {
      tube: day.tube ? padded(day.tube, day) : undefined,
      firm: padded(day.firm, day),
      day,
      whyEmpty: this.whyEmpty(day),
    };
  }

  /** A wrong clock may have stored days that lie ahead. They can be picked, but today comes first. */
  private get nextDate(): string | null {
    const { days, day } = this;
    if (!days || !day) return null;
    return day.date < days.today && (days.next ?? days.today) >= days.today ? days.today : days.next;
  }

  private whyEmpty({ date, feeders }: Day): string {
    const { first, today = '' } = this.days ?? {};
    if (date > today) return 'It has not begun yet.';
    if (!first || date < first) return first ? `The history begins on ${longDateOf(first)}.` : 'Nothing is stored yet.';
    return this.feeder !== undefined && !feeders.includes(this.feeder)
      ? 'No plan of that day had this feeder.'
      : 'The coordinator made no plan on it.';
  }

  private showPicker(keepsTyping = false): void {
    const { days, day } = this;
    if (!days) return;
    const { today, first, last, previous } = days;
    const input = byId<HTMLInputElement>('day');
    const limits = { min: first && first < today ? first : today, max: last && last > today ? last : today };
    // Setting any of these ends the typing of a date.
    for (const side of ['min', 'max'] as const) if (input[side] !== limits[side]) input[side] = limits[side];
    const date = day?.date ?? today;
    if (input.value !== date && !(keepsTyping && document.activeElement === input)) input.value = date;
    input.disabled = false;
    byId<HTMLButtonElement>('day-previous').disabled = !previous;
    byId<HTMLButtonElement>('day-next').disabled = !this.nextDate;
    byId<HTMLButtonElement>('day-today').disabled = !day;
  }
}

function showPeak(steps: readonly Step[], scaleOf: (step: Step) => number): void {
  const measured = steps.filter(({ measuredKw }) => measuredKw !== null);
  const kwOf = (field: 'measuredKw' | 'baselineKw'): number[] =>
    measured.map((step) => (step[field] ?? 0) * scaleOf(step));
  const [peakKw, idleKw] = [Math.max(...kwOf('measuredKw')), Math.max(...kwOf('baselineKw'))];
  const peak = measured[kwOf('measuredKw').indexOf(peakKw)];
  if (!peak) figure('day-peak', undefined, 'Nothing was measured');
  else
    figure(
      'day-peak',
      [numberOf(peakKw), unit('kW')],
      `At ${clockOf(peak.time)}. Without batteries: ${numberOf(idleKw)}`,
    );
}

function showBounds({ summary }: Day, noun: string): void {
  const { insideMinutes, aboveMinutes, belowMinutes, unmeasuredMinutes, unboundedMinutes, aboveKwh, belowKwh } =
    summary;
  const judgedMinutes = insideMinutes + aboveMinutes + belowMinutes;
  fill('day-inside-title', `Inside the ${noun}`);
  fill('day-outside-title', `Outside the ${noun}`);
  const unmeasured = unmeasuredMinutes > 0 ? `; ${durationOf(unmeasuredMinutes)} more not measured` : '';
  if (judgedMinutes === 0) {
    const cause = unboundedMinutes > 0 && !unmeasured ? 'No bounds were set' : 'Nothing was measured';
    for (const id of ['day-inside', 'day-outside']) figure(id, undefined, cause);
    return;
  }
  const percent = Math.floor((100 * insideMinutes) / judgedMinutes);
  figure('day-inside', [String(percent), unit('%')], `Of ${durationOf(judgedMinutes)} with bounds${unmeasured}`);
  const sides = [
    aboveMinutes > 0 && `${durationOf(aboveMinutes)} above`,
    belowMinutes > 0 && `${durationOf(belowMinutes)} below`,
  ].filter(Boolean);
  figure(
    'day-outside',
    [numberOf(aboveKwh + belowKwh), unit('kWh')],
    sides.length > 0 ? `In total: ${sides.join(', ')}` : 'At no time',
  );
}

function showCover({ summary: { unplannedMinutes } }: Day, steps: readonly Step[]): void {
  const planned = steps.filter(({ plannedKw }) => plannedKw !== null);
  if (planned.length === 0) {
    figure('day-steps', undefined, 'No plan was made');
    return;
  }
  const lengths = [...new Set(planned.map(({ minutes }) => minutes))].join(' and ');
  const homes = plural(Math.max(...planned.map((step) => step.homes ?? 0)), 'home');
  const missing = unplannedMinutes > 0 ? `; no plan for ${durationOf(unplannedMinutes)}` : '';
  figure(
    'day-steps',
    [String(planned.length), unit(planned.length === 1 ? 'step' : 'steps')],
    `Of ${lengths} minutes, with ${homes}${missing}`,
  );
}

function padded(steps: readonly Step[], { from, until }: Day): Step[] {
  const all: Step[] = [];
  let endMs = Date.parse(from);
  const padTo = (time: string): void => {
    while (endMs < Date.parse(time)) {
      const minutes = Math.min(GAP_MINUTES, (Date.parse(time) - endMs) / MS_PER_MINUTE);
      all.push({ ...emptyRow(endMs, minutes), time: new Date(endMs).toISOString() });
      endMs += minutes * MS_PER_MINUTE;
    }
  };
  for (const step of steps) {
    padTo(step.time);
    all.push(step);
    endMs = Date.parse(step.time) + step.minutes * MS_PER_MINUTE;
  }
  padTo(until);
  return all;
}

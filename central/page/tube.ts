import type { Status, Step, Tube } from '../operator/documents.ts';
import { change } from './client.ts';
import { byId, fill, html, onKeyed, showProblem } from './dom.ts';
import { boundsOf, dateOf, fieldOf, instantOf, momentOf, plural, zone } from './format.ts';
import type { Scale } from './summary.ts';

const SIDES = ['lowerKw', 'upperKw', 'lowerSource', 'upperSource'] as const;

/** The API's names for the sources of a bound, in the operator's words. An OpenADR event is shown as it is named. */
const SOURCE_LABELS = new Map([
  ['config', 'config file'],
  ['daily', 'daily schedule'],
  ['upload', 'uploaded CSV'],
  ['edit', 'operator’s edit'],
]);

export function sourcesOf({ lowerSource, upperSource }: Step): string[] {
  const [lower, upper] = [lowerSource, upperSource].map((source) => source && (SOURCE_LABELS.get(source) ?? source));
  if (lower && upper && lower !== upper) return [`lower bound: ${lower}`, `upper bound: ${upper}`];
  return [lower ?? upper ?? []].flat();
}

/** The bounds ahead with their sources, and the means to change them. */
export class TubePanel {
  private readonly form = byId<HTMLFormElement>('edit');

  constructor() {
    const file = byId<HTMLInputElement>('file');
    byId('upload').onclick = (): void => file.click();
    file.onchange = async (): Promise<void> => {
      const [body] = file.files ?? [];
      if (!body) return;
      // Per home is only the form's default, so it is not sent: it could contradict a header that says "fleet".
      const per: Record<string, string> = this.field('per').value === 'fleet' ? { per: 'fleet' } : {};
      const query = new URLSearchParams({ name: body.name.slice(0, 200), timezone: zone(), ...per });
      const done = 'The upload applies from the next plan.';
      await change({ method: 'PUT', path: `tube/upload?${query}`, body, done, problemId: 'edit-problem' });
      file.value = '';
    };
    this.form.onsubmit = (event): Promise<void> => {
      event.preventDefault();
      return this.submit();
    };
    onKeyed(
      'edits',
      'click',
      (path) => void change({ method: 'DELETE', path, done: 'Removed. This takes effect with the next plan.' }),
    );
  }

  pickTimes(fromMs: number, untilMs: number): void {
    this.field('from').value = fieldOf(fromMs);
    this.field('until').value = fieldOf(untilMs);
    this.field('upperKw').focus();
  }

  show({ edits, upload }: Tube, steps: Step[], status: Status, scale: Scale): void {
    const ahead = steps.filter(({ time }) => time > status.time);
    const firsts = ahead.filter((step, n) => SIDES.some((side) => step[side] !== ahead[n - 1]?.[side]));
    const rows = firsts.map((step) => {
      const [lowerKw, upperKw] = [step.lowerKw, step.upperKw].map((kw) => kw && kw * scale(step.homes));
      const tags = sourcesOf(step).map((source) => html('span', { class: 'tag' }, source));
      return html(
        'div',
        {},
        html('time', {}, momentOf(step.time)),
        html('b', {}, boundsOf(lowerKw, upperKw)),
        html('p', {}, ...tags),
      );
    });
    const caveat = 'Bounds on the fleet’s total show here once a plan has counted the homes.';
    fill('stretches', ...rows, !status.plan && html('small', {}, caveat));

    const item = (path: string, what: string, note: string): HTMLElement =>
      html(
        'li',
        {},
        html('p', {}, what, html('small', {}, note)),
        html('button', { type: 'button', class: 'quiet', 'data-key': path, 'aria-label': `Remove ${what}` }, 'Remove'),
      );
    const scope = (per: string): string => (per === 'home' ? 'per home' : 'for the fleet');
    const span = (from: string, until: string | null, by: string): string =>
      `${dateOf(from)} ${until ? `to ${dateOf(until)}` : 'until removed'}, by ${by}`;
    fill(
      'edits',
      ...edits
        .toReversed()
        .map(({ id, lowerKw, upperKw, per, from, until, by }) =>
          item(`tube/edits/${id}`, `Edit: ${boundsOf(lowerKw, upperKw)} ${scope(per)}`, span(from, until, by)),
        ),
      upload &&
        item(
          'tube/upload',
          `Upload: ${upload.name}, ${plural(upload.rows, 'row')} ${scope(upload.per)}`,
          span(upload.from, upload.until, upload.by),
        ),
    );
  }

  private field(name: string): HTMLInputElement {
    return this.form.elements.namedItem(name) as HTMLInputElement;
  }

  private async submit(): Promise<void> {
    // These are text fields, because a number field would silently drop a decimal comma and read 0,3 as 3.
    const texts = ['lowerKw', 'upperKw'].map((name) => this.field(name).value.trim().replace('−', '-'));
    const unclear = texts.find((text) => !/^([+-]?(\d+[.,]?\d*|[.,]\d+))?$/.test(text) || /[1-9]\d*,\d{3}$/.test(text));
    if (unclear) return showProblem('edit-problem', `Write “${unclear}” as a plain number, such as 0.3 or 1500.`);
    const [lowerKw, upperKw] = texts.map((text) => Number.parseFloat(text.replace(',', '.')));
    const [from, until] = ['from', 'until']
      .map((name) => this.field(name).value)
      .map((at) => (at ? instantOf(at) : null));
    if (Number.isNaN(lowerKw) && Number.isNaN(upperKw)) return showProblem('edit-problem', 'Give one bound, or both.');
    if (lowerKw > upperKw) return showProblem('edit-problem', '“At least” must not be above “at most”.');
    // A blank field is NaN, which JSON writes as null.
    const body = { from, until, lowerKw, upperKw, per: this.field('per').value };
    const done = 'The bounds apply from the next plan.';
    if (await change({ method: 'POST', path: 'tube/edits', body, done, problemId: 'edit-problem' })) this.form.reset();
  }
}

import type { Status, Step, Tube } from '../operator/documents.ts';
import { change } from './client.ts';
import { byId, fill, html, onKeyed } from './dom.ts';
import { boundsOf, dateOf, momentOf, plural, zone } from './format.ts';
import type { Scale } from './summary.ts';

const SIDES = ['lowerKw', 'upperKw', 'lowerSource', 'upperSource'] as const;

/** The API's names for the sources of a bound, in the operator's words. An OpenADR event is shown as it is named. */
const SOURCE_LABELS = new Map([
  ['config', 'config file'],
  ['daily', 'daily schedule'],
  ['upload', 'uploaded CSV'],
  ['edit', 'operator’s edit'],
]);

export function sourcesOf({ lowerSource, upperSource }: Pick<Step, 'lowerSource' | 'upperSource'>): string[] {
  const [lower, upper] = [lowerSource, upperSource].map((source) => source && (SOURCE_LABELS.get(source) ?? source));
  if (lower && upper && lower !== upper) return [`lower bound: ${lower}`, `upper bound: ${upper}`];
  return [lower ?? upper ?? []].flat();
}

/** The bounds ahead with their sources, the edits, and the upload. */
export class TubePanel {
  constructor(isFleet: () => boolean) {
    const file = byId<HTMLInputElement>('file');
    byId('upload').onclick = (): void => file.click();
    file.onchange = async (): Promise<void> => {
      const [body] = file.files ?? [];
      if (!body) return;
      // Per home is only the page's default, so it is not sent: it could contradict a header that says "fleet".
      const per: Record<string, string> = isFleet() ? { per: 'fleet' } : {};
      const query = new URLSearchParams({ name: body.name.slice(0, 200), timezone: zone(), ...per });
      const done = `The upload applies from the next plan${isFleet() ? ', as bounds on the fleet’s total' : ''}.`;
      await change({ method: 'PUT', path: `tube/upload?${query}`, body, done, problemId: 'edit-problem' });
      file.value = '';
    };
    onKeyed(
      'edits',
      'click',
      (path) => void change({ method: 'DELETE', path, done: 'Removed. This takes effect with the next plan.' }),
    );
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
}

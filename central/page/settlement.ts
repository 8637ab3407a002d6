import type { Status } from '../operator/documents.ts';
import type { Day } from '../operator/history-documents.ts';
import { download } from './client.ts';
import { byId, showProblem } from './dom.ts';
import { fieldOf, instantOf, zone } from './format.ts';

const PROBLEM = 'settlement-problem';

/** Opens with the day that is shown, or else with this month so far. */
export function openSettlement({ fleet, time }: Status, day: Day | undefined): void {
  const dialog = byId<HTMLDialogElement>('settlement');
  const form = byId<HTMLFormElement>('settlement-form');
  const field = (name: string): HTMLInputElement => form.elements.namedItem(name) as HTMLInputElement;
  field('start').value = day ? fieldOf(day.from) : `${fieldOf(time).slice(0, 7)}-01T00:00`;
  field('end').value = day ? fieldOf(day.until) : '';
  showProblem(PROBLEM);
  form.onsubmit = async (event): Promise<void> => {
    event.preventDefault();
    const button = event.submitter as HTMLButtonElement;
    const [start, end, by] = ['start', 'end', 'by'].map((name) => field(name).value);
    if (start && end && end <= start) return showProblem(PROBLEM, 'The end must be after the start.');
    const query = new URLSearchParams({
      ...(start && { from: instantOf(start) }),
      ...(end && { until: instantOf(end) }),
      ...(button.value === 'tube' && { toleranceKw: field('tolerance').value || '0' }),
      by,
      timezone: zone(),
    });
    const name = [fleet, button.value, start.slice(0, 10), end.slice(0, 10)].filter(Boolean).join('-');
    showProblem(PROBLEM);
    button.disabled = true;
    await download(`settlement/${button.value}.csv?${query}`, `${name}.csv`, PROBLEM);
    button.disabled = false;
  };
  byId('settlement-close').onclick = (): void => dialog.close();
  dialog.showModal();
}

import { VERSION } from '../../shared/version.ts';
import { Markup, markup } from './markup.ts';

/** Of a table. */
export const MOST_ROWS = 200;

const STYLE = new Markup(`
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 1040px; margin: 0 auto; padding: 28px 20px; }
h1 { font-size: 26px; margin: 0; overflow-wrap: anywhere; }
h2 { font-size: 17px; margin: 0; overflow-wrap: anywhere; }
p { margin: 2px 0 8px; color: #566173; }
main { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 440px), 1fr)); gap: 30px 36px; margin-top: 24px; }
section { min-width: 0; overflow-x: auto; break-inside: avoid; }
section.wide { grid-column: 1 / -1; }
svg { display: block; width: 100%; font-size: 12px; }
.wide svg { min-width: 700px; }
svg text { fill: #566173; }
svg .note { fill: #1c2430; paint-order: stroke; stroke: #fff; stroke-width: 3px; }
.grid { stroke: #e6e9ee; }
.legend { display: flex; flex-wrap: wrap; gap: 2px 18px; font-size: 13px; }
.legend svg { display: inline; width: 24px; min-width: 0; height: 10px; margin-right: 5px; }
.facts { display: flex; flex-wrap: wrap; gap: 12px 40px; margin-top: 18px; color: #566173; font-size: 13px; }
.facts b { display: block; font-size: 22px; color: #1c2430; font-weight: 600; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; font-size: 14px; }
th, td { text-align: right; padding: 3px 10px; border-bottom: 1px solid #e6e9ee; }
th { color: #566173; font-weight: 500; }
tr > :first-child { text-align: left; padding-left: 0; overflow-wrap: anywhere; }
footer { margin-top: 32px; color: #566173; font-size: 13px; }
`);

export interface Page {
  readonly title: string;
  readonly subtitle: string;
  /** Headline figures: the value, then its label. */
  readonly facts: readonly (readonly [string, string])[];
  readonly sections: readonly (Markup | false)[];
}

/** One file that needs no script and no network. */
export function pageOf({ title, subtitle, facts, sections }: Page): string {
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
<style>${STYLE}</style>
<h1>${title}</h1>
<p>${subtitle}. Terms are explained at the foot of the page.</p>
<div class="facts">${facts.map(([value, meaning]) => markup`<div><b>${value}</b>${meaning}</div>`)}</div>
<main>${sections}</main>
<footer>Evenkeel ${VERSION}. Powers are means per home unless called totals, and positive for import.
<br>The <b>tube</b> is the grid operator's operating envelope: a lower and an upper limit on demand.
<br>The <b>reference</b> is the moving average of demand with no batteries, over one planning horizon.
<br><b>Unevenness g</b> is the squared distance of demand from the reference, and <b>tube violation h</b> its squared distance outside the tube, each summed over the steps.
<br>The <b>cost</b> is kappa × g + (1 − kappa) × h, in kW² and not in money. <b>Kappa</b> 0 puts the tube first; kappa 1 only flattens demand.
<br>A <b>round</b> is one exchange of prices and plans between the coordinator and the gateways.</footer>
</html>
`.text;
}

export function section(title: string, caption: string, body: Markup, width: 'wide' | 'half' = 'wide'): Markup {
  return markup`<section class="${width}"><h2>${title}</h2><p>${caption}</p>${body}</section>\n`;
}

export function htmlTable(header: readonly string[], rows: readonly (readonly string[])[]): Markup {
  const body = rows.map((row) => markup`<tr>${row.map((cell) => markup`<td>${cell}</td>`)}</tr>`);
  return markup`<table><tr>${header.map((cell) => markup`<th>${cell}</th>`)}</tr>${body}</table>`;
}

import { byId, fill } from './dom.ts';
import { numberOf } from './format.ts';

const TYPING_MS = 150;

export type PageQuery = { search: string; sort: string; offset: number; limit: number };

/**
 * The search, order and buttons of a table, whose ids begin with `prefix`. The coordinator searches, sorts and pages,
 * so the size of the fleet makes no difference here.
 */
export class Pager<Page extends { matches: number }> {
  private offset = 0;
  private requests = 0;
  private typing: number | undefined;

  constructor(
    private readonly prefix: string,
    private readonly limit: number,
    private readonly read: (query: PageQuery) => Promise<Page>,
    private readonly show: (page: Page, query: PageQuery) => void,
  ) {
    this.part('search').oninput = (): void => {
      clearTimeout(this.typing);
      this.typing = setTimeout(() => this.goTo(0), TYPING_MS);
    };
    this.part('sort').onchange = (): void => this.goTo(0);
    this.part('previous').onclick = (): void => this.goTo(this.offset - limit);
    this.part('next').onclick = (): void => this.goTo(this.offset + limit);
  }

  goTo(offset: number): void {
    this.offset = Math.max(0, offset);
    // Errors are ignored here: the page's offline banner reports a lost coordinator.
    this.refresh().catch(() => {});
  }

  async refresh(): Promise<void> {
    const request = ++this.requests;
    const { offset, limit } = this;
    const query = { search: this.part('search').value.trim(), sort: this.part('sort').value, offset, limit };
    const page = await this.read(query);
    const { matches } = page;
    if (request !== this.requests) return;
    if (offset > 0 && offset >= matches) {
      this.offset = 0;
      return this.refresh();
    }
    this.show(page, query);
    this.part('pager').hidden = matches <= limit;
    const [first, last, all] = [offset + 1, Math.min(offset + limit, matches), matches].map((n) => numberOf(n, 0));
    fill(this.part('page'), `${first} to ${last} of ${all}`);
    this.part('previous').disabled = offset === 0;
    this.part('next').disabled = offset + limit >= matches;
  }

  private part(name: string): HTMLInputElement {
    return byId(this.prefix + name);
  }
}

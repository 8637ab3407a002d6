import {
  meansAbsent,
  meansNoService,
  meansNoUnit,
  type RegisterBus,
  type Table,
  unlessAbsent,
} from '../modbus/register-bus.ts';
import type { Point, Words } from '../registers/points.ts';

const ATTEMPTS_AT_A_STEADY_FACTOR = 3;

export interface ReadLimits {
  readonly maxRegisters: number;
  /** How many unwanted registers may be read to save a request. */
  readonly maxGap: number;
}

/** The device's registers are no longer where they were, as after a firmware update. */
export class LayoutChanged extends Error {}

interface Span {
  readonly unit: Point['unit'];
  readonly table: Table;
  readonly first: number;
  readonly last: number;
  readonly model: Point['model'];
}

interface Request extends Span {
  /** The spans merged into this request. None is ever split, so a value is read whole and with its scale factor. */
  readonly parts: readonly Span[];
}

/** The fewest requests that fetch a set of points. Its first run finds out which of them the device has. */
export class ReadPlan {
  private requests: Request[];
  /** Scale factors that lie too far from their values for one request. They are read before and after. */
  private readonly farFactors: Span[] = [];
  private isProbed = false;

  constructor(
    private readonly bus: RegisterBus,
    private readonly unit: number,
    points: readonly Point[],
    limits: ReadLimits,
  ) {
    const spans = points.flatMap(({ unit, table, addresses, factorAddress, model }) => {
      const spanOf = (...all: number[]): Span => ({
        unit,
        table,
        first: Math.min(...all),
        last: Math.max(...all),
        model,
      });
      const header = model ? [spanOf(model.address)] : [];
      const whole = spanOf(...addresses, factorAddress ?? addresses[0]);
      if (factorAddress === undefined || whole.last - whole.first < limits.maxRegisters) return [...header, whole];
      if (!this.farFactors.some((far) => far.first === factorAddress && far.unit === unit))
        this.farFactors.push(spanOf(factorAddress));
      return [...header, spanOf(...addresses)];
    });
    this.requests = join(spans, limits);
  }

  async run(): Promise<Words> {
    if (!this.isProbed) return this.probe();
    try {
      if (this.farFactors.length === 0) return await this.fetchAll(this.requests);
      for (let attempt = 0; attempt < ATTEMPTS_AT_A_STEADY_FACTOR; attempt++) {
        const words = await this.fetchAll([...this.farFactors, ...this.requests]);
        const after = await this.fetchAll(this.farFactors);
        if (
          this.farFactors.every(
            ({ unit, table, first }) => words.at(table, first, unit) === after.at(table, first, unit),
          )
        )
          return words;
      }
    } catch (error) {
      throw meansAbsent(error) || meansNoService(error) ? new LayoutChanged((error as Error).message) : error;
    }
    throw new Error('a scale factor kept changing while its values were read');
  }

  private async probe(): Promise<Words> {
    const kept: Request[] = [];
    const replies: (readonly number[])[] = [];
    let noService: unknown;
    const tryOut = async (request: Request): Promise<boolean> => {
      const reply = await unlessAbsent(this.fetch(request)).catch((error) => {
        if (request.unit !== undefined && meansNoUnit(error)) return undefined;
        if (!meansNoService(error)) throw error;
        noService = error;
        return undefined;
      });
      if (reply) {
        kept.push(request);
        replies.push(reply);
      }
      return reply !== undefined;
    };
    for (const request of this.requests) {
      if ((await tryOut(request)) || request.parts.length === 1) continue;
      for (const part of request.parts) await tryOut({ ...part, parts: [part] });
    }
    // If nothing at all answers, it is the unit that is missing.
    if (noService && kept.length === 0) throw noService;
    this.requests = kept;
    this.isProbed = true;
    return this.farFactors.length > 0 ? this.run() : new Replies(kept, replies);
  }

  private async fetchAll(spans: readonly Span[]): Promise<Words> {
    const replies: (readonly number[])[] = [];
    for (const span of spans) replies.push(await this.fetch(span));
    return new Replies(spans, replies);
  }

  private async fetch({ unit = this.unit, table, first, last, model }: Span): Promise<readonly number[]> {
    const reply = await this.bus.read(unit, first, last - first + 1, table);
    if (model?.address === first && reply[0] !== model.id) {
      throw new LayoutChanged(`SunSpec model ${model.id} is no longer at ${model.address}`);
    }
    return reply;
  }
}

class Replies implements Words {
  constructor(
    private readonly spans: readonly Span[],
    private readonly replies: readonly (readonly number[])[],
  ) {}

  at(table: Table, address: number, unit?: number): number | undefined {
    const { spans } = this;
    for (let n = 0; n < spans.length; n++) {
      const span = spans[n];
      if (address >= span.first && address <= span.last && span.table === table && span.unit === unit) {
        return this.replies[n][address - span.first];
      }
    }
    return undefined;
  }
}

function join(spans: Span[], { maxRegisters, maxGap }: ReadLimits): Request[] {
  const requests: Request[] = [];
  const mapOf = (span: Span | undefined): string => `${span?.unit ?? ''} ${span?.table}`;
  // Not `localeCompare`, whose tables take 2 MiB.
  const byMap = (a: Span, b: Span): number => Number(mapOf(a) > mapOf(b)) - Number(mapOf(a) < mapOf(b));
  for (const span of spans.sort((a, b) => byMap(a, b) || a.first - b.first || a.last - b.last)) {
    const open = requests.at(-1);
    const previous = open?.parts.at(-1);
    if (previous && mapOf(previous) === mapOf(span) && previous.first === span.first && previous.last === span.last)
      continue;
    const last = Math.max(open?.last ?? 0, span.last);
    const fits =
      open && mapOf(open) === mapOf(span) && open.model?.id === span.model?.id && last - open.first < maxRegisters;
    // A SunSpec model has no holes.
    if (fits && (span.model || span.first - open.last - 1 <= maxGap)) {
      requests[requests.length - 1] = { ...open, last, parts: [...open.parts, span] };
    } else requests.push({ ...span, parts: [span] });
  }
  return requests;
}

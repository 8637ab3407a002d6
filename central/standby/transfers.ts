import { PROTOCOL_VERSION } from '../../shared/protocol/messages.ts';
import { CHUNK_BYTES, type Chunk, type StandbyLink, type Want } from '../../shared/protocol/standby-messages.ts';
import type { Clock } from '../../shared/time/clock.ts';

const ANSWER_MS = 2000;
const ATTEMPTS = 4;

export interface TransferParts {
  readonly link: StandbyLink;
  readonly clock: Pick<Clock, 'after'>;
  /** One of this coordinator's documents, as it is now. */
  read(document: string): unknown;
}

/** Carries documents of JSON between coordinators, one chunk at a time, so that a copy never crowds out a round. */
export class Transfers {
  private count = 0;
  private awaited: { readonly want: Want; take(chunk: Chunk): void } | undefined;
  /** The document that is being fetched from here. It is kept, so that all its chunks are of one moment. */
  private served: { readonly key: string; readonly bytes: Buffer } | undefined;

  constructor(
    private readonly id: number,
    private readonly parts: TransferParts,
  ) {}

  /** One at a time. Throws if the partner stops answering. */
  async fetch<Value>(to: number, document: string): Promise<Value> {
    const header = { v: PROTOCOL_VERSION, type: 'want', from: this.id, to, transfer: ++this.count, document } as const;
    const pieces: Buffer[] = [];
    for (let offset = 0, totalBytes = 1; offset < totalBytes; offset += CHUNK_BYTES) {
      let chunk: Chunk | undefined;
      for (let attempt = 0; !chunk && attempt < ATTEMPTS; attempt++) chunk = await this.ask({ ...header, offset });
      if (!chunk) throw new Error('it does not answer');
      pieces.push(Buffer.from(chunk.base64, 'base64'));
      totalBytes = chunk.totalBytes;
    }
    return JSON.parse(Buffer.concat(pieces).toString());
  }

  receive(message: Want | Chunk): void {
    if (message.to !== this.id) return;
    if (message.type === 'want') return void this.serve(message);
    const { want, take } = this.awaited ?? {};
    if (message.from === want?.to && message.transfer === want.transfer && message.offset === want.offset)
      take?.(message);
  }

  private ask(want: Want): Promise<Chunk | undefined> {
    return new Promise((resolve) => {
      const take = (chunk?: Chunk): void => {
        cancel();
        this.awaited = undefined;
        resolve(chunk);
      };
      const cancel = this.parts.clock.after(ANSWER_MS, () => take());
      this.awaited = { want, take };
      this.parts.link.send(want);
    });
  }

  private serve({ v, from, transfer, document, offset }: Want): void {
    const key = `${from} ${transfer}`;
    if (this.served?.key !== key) {
      if (offset > 0) return;
      this.served = { key, bytes: Buffer.from(JSON.stringify(this.parts.read(document) ?? null)) };
    }
    const { bytes } = this.served;
    const piece = { totalBytes: bytes.length, base64: bytes.toString('base64', offset, offset + CHUNK_BYTES) };
    this.parts.link.send({ v, type: 'chunk', from: this.id, to: from, transfer, offset, ...piece });
  }
}

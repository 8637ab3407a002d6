import type { Reply, Signal } from './messages.ts';

/** Sends a negotiation's replies, and the last again if it was lost. The network's copy of a signal draws none. */
export class ReplySender {
  private reply: Reply | undefined;
  private repeat = 0;

  constructor(private readonly link: { send(reply: Reply): void }) {}

  send(reply: Reply, { repeat = 0 }: Signal): void {
    this.reply = reply;
    this.repeat = repeat;
    this.link.send(reply);
  }

  repeatFor(signal: Signal): void {
    if (this.reply?.round === signal.round && (signal.repeat ?? 0) > this.repeat) this.send(this.reply, signal);
  }
}

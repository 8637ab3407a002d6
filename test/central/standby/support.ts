import { onTestFinished } from 'vitest';
import { serve } from '../../../central/api/server.ts';
import { decode } from '../../../shared/protocol/codec.ts';
import { standbySchemas } from '../../../shared/protocol/standby-messages.ts';
import { callerOf } from '../api/support.ts';
import { serviceRig } from '../fleet/support.ts';

/** Three homes, and coordinators that are started by name. `rig.drops` may say that a message between them is lost. */
export async function pairRig(keys = {}) {
  const rig = Object.assign(await serviceRig(keys), { drops: (_message) => false });
  const listeners = [];
  const publish = (message) => {
    const { message: decoded, problem } = decode(Buffer.from(JSON.stringify(message)), standbySchemas);
    if (problem) throw new Error(problem);
    if (!rig.drops(message)) for (const receive of listeners) rig.clock.after(0, () => void receive(decoded));
  };
  const pass = (seconds) => rig.clock.runUntil(rig.clock.nowMs() + 1000 * seconds);
  async function join(name, config = {}) {
    const partsOf = (unlessCut) => ({
      standbyLink: { send: unlessCut(publish), listen: (receive) => listeners.push(unlessCut(receive)) },
    });
    const pair = { standby: { name }, broker: { url: 'mqtt://127.0.0.1' }, http: { port: 0 } };
    const service = await rig.start({ ...pair, partsOf, ...config });
    await pass(6);
    return Object.assign(service, { alarm: (alarm) => service.alarms().find((it) => it.name === alarm)?.message });
  }
  /** The clock runs while a request waits for the partner. */
  async function apiOf(service) {
    const site = await serve(service);
    onTestFinished(() => site.close());
    const call = callerOf(site.url, site.token);
    return async (...request) => {
      let isAnswered = false;
      const answer = call(...request).finally(() => {
        isAnswered = true;
      });
      while (!isAnswered) await pass(0.001).then(() => new Promise((resolve) => setTimeout(resolve, 2)));
      return answer;
    };
  }
  return Object.assign(rig, { pass, join, apiOf });
}

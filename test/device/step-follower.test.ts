import { describe, expect, it } from 'vitest';
import { HistoryFile } from '../../device/forecast/history-file.ts';
import { StepFollower } from '../../device/step-follower.ts';
import { History } from '../../shared/forecast/history.ts';
import { TimeSteps } from '../../shared/time/steps.ts';
import { MemoryStorage } from '../../sim/virtual/memory-storage.ts';
import { MINUTE, recordingLog } from '../support/home.ts';

function followerOf(fixedMinutes = undefined, storage = new MemoryStorage()) {
  const [events, sent, reasons] = [[], [], []];
  let [uptimeMs, receive] = [0, () => {}];
  const gatewayFor = (minutes, link) => ({
    start: async () => {
      events.push(`start ${minutes}`);
      for (const seq of [1, 2, 1]) link.send({ type: 'status', seq });
      link.send({ type: 'confirm' });
      link.listen(({ stepMinutes }) => events.push(`${minutes} hears ${stepMinutes}`));
    },
    stop: async (reason) => {
      reasons.push(reason);
      return events.push(`stop ${minutes}`) > 0;
    },
  });
  const listen = (listener) => {
    receive = listener;
  };
  const send = (message) => sent.push(message);
  const parts = { link: { send, listen }, clock: { uptimeMs: () => uptimeMs }, log: recordingLog() };
  const follower = new StepFollower(fixedMinutes, { ...parts, storage, gatewayFor });
  follower.start();
  const open = (minute, stepMinutes, run = 1) => {
    uptimeMs = minute * MINUTE;
    receive({ type: 'open', run, stepMinutes });
    return new Promise(setImmediate);
  };
  return { follower, events, sent, reasons, storage, open };
}

describe('a gateway that names no length of step', () => {
  it("hands the battery back, takes its coordinator's, and has it after a restart", async () => {
    const { events, reasons, storage, open } = followerOf();
    await open(0, 15);
    await open(15, 15);
    expect(events).toEqual(['start 30', 'stop 30', 'start 15', '15 hears 15']);
    expect(reasons).toEqual(["it is changing to the coordinator's steps of 15 minutes"]);
    expect(followerOf(undefined, storage).events).toEqual(['start 15']);
  });

  it('numbers its reports on from those before the change, and a repeated one as before', async () => {
    const { sent, open } = followerOf();
    await open(0, 15);
    await open(15, 5);
    expect(sent.map(({ type, seq }) => seq ?? type).join(' ')).toBe('1 2 1 confirm 3 4 3 confirm 5 6 5 confirm');
  });

  it('keeps to the later of two coordinators, until that falls silent', async () => {
    const { events, open } = followerOf();
    await open(0, 30, 2);
    for (const minute of [5, 55]) await open(minute, 5, 1);
    expect(events).toEqual(['start 30', '30 hears 30']);
    await open(60, 5, 1);
    expect(events.at(-1)).toBe('start 5');
  });

  it('changes no more than once in four minutes', async () => {
    const { events, open } = followerOf();
    for (let minute = 0; minute < 4; minute++) await open(minute, 5 + minute, 1 + minute);
    expect(events).toEqual(['start 30', 'stop 30', 'start 5']);
  });

  it('starts no gateway once it is told to stop', async () => {
    const { follower, events, open } = followerOf();
    open(0, 15);
    await follower.stop();
    expect(events.filter((event) => event.startsWith('start'))).toEqual(['start 30']);
  });

  it('keeps five weeks of short steps when it changes to long ones', () => {
    const [storage, log, short, long] = [new MemoryStorage(), recordingLog(), new TimeSteps(5), new TimeSteps(60)];
    new HistoryFile(storage, short, log).seed(
      new Map(Array.from({ length: 35 * 288 }, (_, step) => [step, step % 12])),
    );
    const file = new HistoryFile(storage, long, log);
    file.loadInto(new History(long));
    file.add(35 * 24, 1);
    const history = new History(long);
    file.loadInto(history);
    expect([history.netKw(24), history.netKw(35 * 24)]).toEqual([5.5, 1]);
  });
});

it('a gateway that names its length of step keeps it', async () => {
  const { events, open } = followerOf(30);
  await open(0, 15);
  expect(events).toEqual(['start 30', '30 hears 15']);
});

import assert from 'node:assert/strict';
import { typesOf } from './facts.mjs';

// Either end of one negotiation, played from the messages that a release sent (messages.jsonl).

export function recordedOn(bench, ...topics) {
  const lines = bench.read('messages.jsonl').trim().split('\n').map(JSON.parse);
  return lines.filter(({ topic }) => topics.includes(topic)).map(({ message }) => message);
}

/** The first release drops a message in which one of these is longer. */
const LONGEST = { state: 32, reason: 300, version: 32, blends: 8 };
const FLOAT_LISTS = ['forecastKw', 'pastKw', 'pastHomes', 'planKw', 'idleKw', 'proposalKw', 'price', 'stiffness'];

/** Each topic and type of message that was heard, with its fields. */
export const trafficOf = ({ heard }) =>
  heard.flatMap(({ topic, message, retain }) => {
    const name = [topic, message.type].filter(Boolean).join(' ');
    const facts = [`${name} is ${retain ? '' : 'not '}retained`, ...typesOf(name, message)];
    if (!message.type) return facts;
    const alike = heard.filter((it) => it.topic === topic && it.message.type === message.type);
    for (const [key, value] of Object.entries(message)) {
      assert(!(value?.length > LONGEST[key]), `${name}.${key} is too long for a gateway or coordinator in the field`);
      if (alike.every((it) => key in it.message)) facts.push(`${name} always has ${key}`);
      if (FLOAT_LISTS.includes(key)) facts.push(`${name}.${key} has ${Buffer.from(value, 'base64').length} bytes`);
    }
    return [...facts, `${name}.v = ${message.v}`];
  });

/** Answers as the recorded gateway did. Only the addressing is changed, to that of the negotiation under way. */
export function playGateway(bench, broker, fleet, id) {
  const root = `evenkeel/${fleet}`;
  const recorded = recordedOn(bench, `${root}/up/${id}`);
  broker.listen(({ topic, message: { type, run, plan, step, round } }) => {
    const answers = recorded.filter((it) => it.type === { open: 'offer', signal: 'reply', commit: 'confirm' }[type]);
    if (answers.length === 0 || ![`${root}/all`, `${root}/down/${id}`].includes(topic)) return;
    const answer = answers.find((it) => it.round === round) ?? answers.at(-1);
    const measured = answer.measured && { ...answer.measured, step: answer.measured.step + step - answer.step };
    broker.send(`${root}/up/${id}`, { ...answer, run, plan, step, round, measured });
  });
}

/**
 * Says what the recorded coordinator said, waits for each answer, and gives the offer. Only its clock is changed, to
 * just before the step, so that the plan begins at once.
 */
export async function playCoordinator(bench, broker, fleet, id) {
  const root = `evenkeel/${fleet}`;
  const answerTo = ({ round }, type) =>
    bench.until(() =>
      broker.heard.find(
        (it) => it.topic === `${root}/up/${id}` && it.message.type === type && it.message.round === round,
      ),
    );
  await broker.subscribed(`${root}/down/${id}`);
  const [open, ...rest] = recordedOn(bench, `${root}/all`, `${root}/down/${id}`);
  broker.send(`${root}/all`, { ...open, timeMs: open.step * open.stepMinutes * 60_000 - 1000 });
  const offer = await answerTo(open, 'offer');
  for (const message of rest.filter(({ type }) => type === 'signal' || type === 'commit')) {
    broker.send(message.type === 'signal' ? `${root}/all` : `${root}/down/${id}`, message);
    await answerTo(message, message.type === 'signal' ? 'reply' : 'confirm');
  }
  return offer.message;
}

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

function floatsIn(base64) {
  const bytes = Buffer.from(base64, 'base64');
  return Array.from({ length: bytes.length / 4 }, (_, n) => bytes.readFloatLE(4 * n));
}

const packed = (values) => Buffer.from(Float32Array.from(values).buffer).toString('base64');

/** The figures of true replies, from a battery with the offer's size and no limit on its energy. */
function replierFor(offer) {
  const idleKw = floatsIn(offer.idleKw ?? offer.forecastKw);
  let last = { planKw: floatsIn(offer.planKw), proposalKw: floatsIn(offer.planKw) };
  return (signal) => {
    const [price, stiffness] = [floatsIn(signal.price), floatsIn(signal.stiffness)];
    const planKw = last.planKw.map((kw, n) => kw + (signal.blends.at(-1) ?? 0) * (last.proposalKw[n] - kw));
    const proposalKw = planKw.map((kw, n) => {
      const bestKw = kw + signal.momentum * (kw - last.planKw[n]) - (price[n] * offer.weight) / stiffness[n];
      return Math.min(Math.max(bestKw, idleKw[n] - offer.sizeKw), idleKw[n] + offer.sizeKw);
    });
    last = { planKw, proposalKw };
    const leastCost = price.reduce((sum, each) => sum - Math.abs(each) * offer.sizeKw, 0);
    return { planKw: packed(planKw), proposalKw: packed(proposalKw), leastCost };
  };
}

/**
 * Answers as the recorded gateway did. The addressing is changed to that of the negotiation under way, and a reply's
 * figures to ones that answer its prices.
 */
export function playGateway(bench, broker, fleet, id) {
  const root = `evenkeel/${fleet}`;
  const recorded = recordedOn(bench, `${root}/up/${id}`);
  let replyTo = () => ({});
  broker.listen(({ topic, message }) => {
    const { type, run, plan, step, round } = message;
    const answers = recorded.filter((it) => it.type === { open: 'offer', signal: 'reply', commit: 'confirm' }[type]);
    if (answers.length === 0 || ![`${root}/all`, `${root}/down/${id}`].includes(topic)) return;
    const answer = answers.find((it) => it.round === round) ?? answers.at(-1);
    if (type === 'open') replyTo = replierFor(answer);
    const measured = answer.measured && { ...answer.measured, step: answer.measured.step + step - answer.step };
    const figures = type === 'signal' && replyTo(message);
    broker.send(`${root}/up/${id}`, { ...answer, run, plan, step, round, measured, ...figures });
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

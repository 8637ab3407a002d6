const TWO_MINUTES_MS = 120_000;

/**
 * The state that the API gives for a gateway was true within the last two minutes, or is marked as old. One that has
 * been in reach for two minutes is listed, and not as old, so that marking everything does not pass.
 */
export function watchStates(node, { members, breach }) {
  return (nowMs) => {
    if (!node.isAlive) return;
    const rows = new Map(node.service.gateways.list().map((row) => [row.id, row]));
    for (const member of members) {
      const row = rows.get(member.id);
      const wasTrue = (state) => nowMs - (member.trueAtMs.get(state) ?? -Infinity) <= TWO_MINUTES_MS;
      const isInReach = nowMs - Math.max(node.line.clearSinceMs, member.line.clearSinceMs) > TWO_MINUTES_MS;
      const own = (what) => breach(`${node.id} shows ${member.id} ${what}`);
      if (!row || row.old) {
        if (isInReach) own(row ? 'as old, though it is in reach' : 'nowhere, though it is in reach');
      } else if (row.state === 'set-aside') {
        if (isInReach) own(`as set aside: ${row.reason}`);
      } else if (row.state === 'excluded') {
        if (!node.service.policy.holds.entries.has(member.id)) own('as excluded, though nobody has held it');
      } else if (!wasTrue(row.state)) own(`as ${row.state}, which is not true`);
      else if (row.connected && !wasTrue('connected')) own('as connected, which is not true');
    }
  };
}

/** Notes what is true of a member now. An aggregator's own `fault` says that its shard did not answer. */
export function noteStates(member, nowMs) {
  const states = member.plant ? [member.state] : member.isAlive ? ['aggregating', 'fault'] : [];
  for (const state of [...states, member.line.isUp ? 'connected' : 'gone']) member.trueAtMs.set(state, nowMs);
}

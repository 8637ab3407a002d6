// What the bundled node-cron gets for `Intl`. The gateway's jobs are all in UTC, and a real formatter takes 9 MiB.

const WEEKDAYS = ['Sun', 'Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat'];

export function DateTimeFormat(locale, options) {
  return options.timeZone === 'UTC' ? { formatToParts } : new Intl.DateTimeFormat(locale, options);
}

function formatToParts(date) {
  const [year, month, day, hour, minute, second] = date.toISOString().split(/\D/);
  const parts = { weekday: WEEKDAYS[date.getUTCDay()], year, month, day, hour, minute, second, timeZoneName: 'GMT' };
  return Object.entries(parts).map(([type, value]) => ({ type, value }));
}

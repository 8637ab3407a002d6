import { EXPIRY_NOTICE_DAYS } from '../../shared/mqtt/credentials.ts';
import { plural } from '../../shared/numbers.ts';
import { MS_PER_DAY } from '../../shared/time/steps.ts';
import type { CertificateEnd } from '../broker/certificate-ends.ts';

/** The page's certificate gets no more notice than this, because a public one lasts only months. */
const LAST_DAYS = 14;
const NAMES_SHOWN = 3;

/** The certificates that need renewing, the first to expire first. With `isUrgent`, those about to stop the fleet. */
export function describeEndingCertificates(ends: readonly CertificateEnd[], nowMs: number, isUrgent: boolean): string {
  const ending = ends
    .filter(({ holder, expiresMs }) => {
      const days = (expiresMs - nowMs) / MS_PER_DAY;
      if (holder === 'page') return !isUrgent && days < LAST_DAYS;
      return isUrgent ? holder !== 'gateway' && days < LAST_DAYS : days < EXPIRY_NOTICE_DAYS;
    })
    .sort((a, b) => a.expiresMs - b.expiresMs);
  const gateways = ending.filter(({ holder }) => holder === 'gateway');
  const unnamed = new Set(gateways.slice(NAMES_SHOWN));
  const sentences = ending
    .filter((end) => !unnamed.has(end))
    .map(({ holder, name, expiresMs }) => {
      const days = Math.ceil((expiresMs - nowMs) / MS_PER_DAY);
      const subject = name ? `The certificate of ${name}` : `The ${holder}'s certificate`;
      return `${subject} ${days > 0 ? `expires within ${plural(days, 'day')}` : 'has expired'}.`;
    });
  if (unnamed.size > 0) sentences.push(`Renew those of ${plural(unnamed.size, 'more gateway')} too.`);
  return sentences.join(' ');
}

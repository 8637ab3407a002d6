import { NO_BATTERY } from '../../../device/battery.ts';
import { loadProfile } from '../../../device/inverter/catalogue.ts';
import { dumpBus } from '../../../device/inverter/commissioning/register-dump.ts';
import { OWN_PROFILE } from '../../../device/inverter/commissioning/report.ts';
import { inverterSchema } from '../../../device/inverter/config.ts';
import { connectInverter } from '../../../device/inverter/connect.ts';

/** Reads each moment's registers with today's driver. `ownProfile` is the file that `OWN_PROFILE` stands for. */
export async function replay(report, ownProfile) {
  const replayed = [];
  for (const { dumps } of report.moments) {
    const buses = dumps.map(dumpBus);
    const inverter = connectInverter(configOf(report, dumps.length > 1, ownProfile), loadProfile, {
      battery: { ...NO_BATTERY, ...report.battery },
      whyUnproven: () => null,
      open: () => buses.shift(),
    });
    replayed.push({ nameplate: await inverter.identify(), reading: await inverter.read() });
  }
  return replayed;
}

/** The hosts only tell the links apart: nothing is connected. */
function configOf({ inverter }, hasMeterLink, ownProfile) {
  const profileOf = ({ profile }) => (profile === OWN_PROFILE ? ownProfile : profile);
  const meter = inverter.meter && {
    ...inverter.meter,
    profile: profileOf(inverter.meter),
    ...(hasMeterLink && { link: 'tcp', host: 'meter.invalid' }),
  };
  const stated = { ...inverter, profile: profileOf(inverter), meter, link: 'tcp', host: 'inverter.invalid' };
  return inverterSchema.parse({ ...stated, allowNoWatchdog: true });
}

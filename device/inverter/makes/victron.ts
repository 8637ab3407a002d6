import type { ProfileData } from '../profile/schema.ts';

const KEEP_CHARGED = 9;

/** ESS takes a setpoint for the grid connection, so every command follows the house's load. */
export const victron: ProfileData = {
  maker: 'Victron',
  title: 'Victron GX with ESS',
  setup: 'On the GX device switch on Settings, Services, Modbus TCP. Venus OS 3.50 or later is needed.',
  link: { unit: 100 },
  points: {
    serial: { address: 800, type: 'string', registers: 6 },
    pvOut1: { address: 808 },
    pvOut2: { address: 809 },
    pvOut3: { address: 810 },
    pvIn1: { address: 811 },
    pvIn2: { address: 812 },
    pvIn3: { address: 813 },
    grid1: { address: 820, type: 'int16' },
    grid2: { address: 821, type: 'int16' },
    grid3: { address: 822, type: 'int16' },
    source: { address: 826 },
    volts: { address: 840, scale: 0.1 },
    power: { address: 842, type: 'int16' },
    soc: { address: 843 },
    pvDc: { address: 850 },
    storedSetpoint: { address: 2700, type: 'int16', memory: 'flash' },
    gridSetpoint: { address: 2716, type: 'int32', memory: 'ram' },
    batteryLife: { address: 2900 },
    minimumSoc: { address: 2901, scale: 0.1, memory: 'flash' },
    essMode: { address: 2902, memory: 'flash' },
    batteryLifeSoc: { address: 2903, scale: 0.1 },
    dynamicEss: { address: 5400 },
  },
  identity: { recognise: 'essMode >= 1 and essMode <= 3', serial: 'serial', hasBattery: 'max(volts, soc) > 0' },
  readings: {
    socPercent: 'soc',
    // In states up to 8 BatteryLife moves a floor of its own, by some points a day.
    reservePercent: `if(batteryLife < ${KEEP_CHARGED}, max(minimumSoc, batteryLifeSoc), minimumSoc)`,
    batteryW: 'power',
    gridW: 'sum(grid1, grid2, grid3)',
    pvW: 'sum(pvDc, pvOut1, pvOut2, pvOut3, pvIn1, pvIn2, pvIn3)',
    // 1 is the grid, 2 a generator, 3 shore power and 240 none.
    onGrid: 'if(source == 1 or source == 3, 1, if(source == 2 or source == 240, 0, none))',
  },
  controls: [
    {
      obstacles: [
        { when: 'essMode == 3', reason: 'ESS is set to external control; choose an optimised mode on the GX device' },
        {
          when: `batteryLife == ${KEEP_CHARGED}`,
          reason: 'ESS is set to keep the batteries charged; choose an optimised mode on the GX device',
        },
        { when: 'dynamicEss == 1', reason: 'Dynamic ESS is steering the battery; switch it off on the GX device' },
        { when: 'not has(storedSetpoint)', reason: 'the GX device shows no ESS settings; install the ESS assistant' },
        {
          when: 'not has(gridSetpoint)',
          reason: 'the GX device has no register 2716; it needs Venus OS 3.50 and ESS running',
        },
      ],
      watchdog: { kind: 'none' },
      refreshSeconds: 5,
      after: [
        { set: { gridSetpoint: 'netW + acTargetW' }, when: 'has(netW)' },
        { set: { gridSetpoint: 'gridW - acBatteryW + acTargetW' }, when: 'not has(netW)' },
      ],
      // Modbus cannot clear the override, and 0 would mask the owner's own setpoint.
      release: [{ set: { gridSetpoint: 'storedSetpoint' } }],
    },
  ],
};

import type { ProfileData } from '../profile/schema.ts';

export const eastron: ProfileData = {
  maker: 'Eastron',
  title: 'Eastron SDM630 and SDM72 meters',
  setup: 'The SDM630 leaves the factory at 9600 baud, no parity, unit 1.',
  link: { timeoutSeconds: 1, gapMs: 60, maxRegisters: 80 },
  table: 'input',
  points: { totalW: { address: 52, type: 'float32' }, hertz: { address: 70, type: 'float32' } },
  identity: { recognise: 'hertz > 45 and hertz < 65' },
  readings: { gridW: 'totalW' },
};

export const eastronSinglePhase: ProfileData = {
  ...eastron,
  title: 'Eastron SDM120 and SDM230 meters',
  setup: 'The SDM120 leaves the factory at 2400 baud, no parity, unit 1.',
  points: { ...eastron.points, totalW: { address: 12, type: 'float32' } },
};

import type { ProfileData } from '../profile/schema.ts';

/** Any write keeps every earlier control value alive, so only one register is ever written. */
export const kostal: ProfileData = {
  maker: 'Kostal',
  title: 'Kostal Plenticore',
  setup:
    'In the web interface switch on Modbus TCP and, with installer access, external battery control by Modbus. ' +
    'If its timeout is not 60 s, give it as inverter.watchdogSeconds.',
  link: { port: 1502, unit: 71, blockWrites: true },
  wordOrder: 'lowFirst',
  points: {
    serial: { address: 14, type: 'string', registers: 8 },
    floatSoc: { address: 210, type: 'float32' },
    grid: { address: 252, type: 'float32' },
    soc: { address: 514 },
    power: { address: 582, type: 'int16' },
    product: { address: 768, type: 'string', registers: 32 },
    setpoint: { address: 1034, type: 'float32', memory: 'ram', writeOnly: true },
    minimumSoc: { address: 1042, type: 'float32' },
    pv: { address: 1066, type: 'float32' },
    capacity: { address: 1068, type: 'float32' },
  },
  // The state of charge exists as a float and as one word. If the two differ, the word order is wrong.
  values: { swapped: 'not first(abs(floatSoc - soc) <= 2, 0)' },
  identity: {
    recognise: "contains(product, 'plenticore') or contains(product, 'piko')",
    model: 'product',
    serial: 'serial',
    hasBattery: 'capacity >= 1 or soc > 0',
    capacityWh: 'if(swapped, none, capacity)',
  },
  readings: {
    socPercent: 'soc',
    reservePercent: 'if(swapped, none, minimumSoc)',
    batteryW: '-power',
    gridW: 'if(swapped, none, grid)',
    pvW: 'if(swapped, none, pv)',
  },
  controls: [
    {
      obstacles: [
        {
          when: 'swapped',
          reason:
            "the inverter's byte order setting does not match; set inverter.wordOrder: highFirst if it is big-endian",
        },
      ],
      watchdog: { kind: 'fixed', seconds: 60 },
      refreshSeconds: 10,
      after: [{ set: { setpoint: '-targetW' } }],
      // There is no release command: control returns only when writes stop. The battery idles until the timeout.
      release: [{ set: { setpoint: 0 } }],
    },
  ],
};

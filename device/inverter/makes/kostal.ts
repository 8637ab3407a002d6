import type { ProfileData } from '../profile/schema.ts';

/** The state "ESB", backup operation. */
const BACKUP = 17;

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
    byteOrder: { address: 5 },
    serial: { address: 14, type: 'string', registers: 8 },
    state: { address: 56, type: 'uint32' },
    houseFromBattery: { address: 106, type: 'float32' },
    houseFromGrid: { address: 108, type: 'float32' },
    houseFromPv: { address: 116, type: 'float32' },
    floatSoc: { address: 210, type: 'float32' },
    sensorW: { address: 252, type: 'float32' },
    soc: { address: 514 },
    outputW: { address: 575, type: 'int16' },
    power: { address: 582, type: 'int16' },
    product: { address: 768, type: 'string', registers: 32 },
    setpoint: { address: 1034, type: 'float32', memory: 'ram', writeOnly: true },
    minimumSoc: { address: 1042, type: 'float32' },
    pv: { address: 1066, type: 'float32' },
    capacity: { address: 1068, type: 'float32' },
    management: { address: 1080 },
  },
  values: {
    // The state of charge exists as a float and as one word. If the two differ, the word order is wrong.
    swapped: 'not first(abs(floatSoc - soc) <= 2, 0) or first(byteOrder != highWordFirst, 0)',
    houseW: 'houseFromBattery + houseFromGrid + houseFromPv',
  },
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
    // In position 1 the sensor sees only the house.
    gridW: 'if(swapped, none, if(meterPosition == 1, sensorW - outputW, sensorW))',
    pvW: 'if(swapped, none, pv)',
    onGrid: `if(state == ${BACKUP}, 0, none)`,
  },
  // No register gives the sensor's position. At the grid connection it would read the house less the inverter's output.
  meterObstacles: [
    {
      when: 'not has(meterPosition) and not swapped and outputW > 200 and houseW > 50 and abs(sensorW - houseW) < 25',
      reason: "the sensor reads the house's consumption, not the grid; give its position as inverter.meterPosition: 1",
    },
  ],
  controls: [
    {
      obstacles: [
        {
          when: 'swapped',
          reason:
            "the inverter's byte order setting does not match; set inverter.wordOrder: highFirst if it is big-endian",
        },
        {
          when: 'management != 2',
          reason: 'external battery control by Modbus is off; an installer can switch it on in the web interface',
        },
      ],
      watchdog: { kind: 'fixed', seconds: 60 },
      refreshSeconds: 10,
      after: [{ set: { setpoint: '-targetW' } }],
      // There is no release command: control returns only when writes stop. The battery idles until the timeout.
      // In an outage that write would only put the timeout off.
      release: [{ set: { setpoint: 0 }, when: `not first(state == ${BACKUP}, 0)` }],
    },
  ],
};

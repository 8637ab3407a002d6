import type { ProfileData } from '../profile/schema.ts';

const AUTO = 1;
const STANDBY = 8;
const CHARGE = 11;
const DISCHARGE = 12;

/** Modes 11 and 12 set the battery's own power. Modes 2 and 3, which others use, add PV on top of it. */
export const goodwe: ProfileData = {
  maker: 'GoodWe',
  title: 'GoodWe ET, EH, BT and BH',
  setup: "Use the RS-485 port or a LAN dongle with Modbus TCP. The Wi-Fi dongle's UDP port 8899 is not plain Modbus.",
  link: { unit: 247, gapMs: 20, maxGap: 48 },
  noValue: { uint32: [0xffff_ffff], uint16: [0xffff] },
  meterPositive: 'export',
  points: {
    serial: { address: 35003, type: 'string', registers: 8 },
    model: { address: 35011, type: 'string', registers: 5 },
    pv1: { address: 35105, type: 'uint32' },
    pv2: { address: 35109, type: 'uint32' },
    pv3: { address: 35113, type: 'uint32' },
    pv4: { address: 35117, type: 'uint32' },
    exported: { address: 35140, type: 'int16' },
    power: { address: 35182, type: 'int32' },
    oldPower: { address: 35183, type: 'int16' },
    state: { address: 35184 },
    workMode: { address: 35187 },
    secondVolts: { address: 35262, scale: 0.1 },
    secondPower: { address: 35264, type: 'int32', noValue: [0xffff_ffff] },
    wideExported: { address: 36025, type: 'int32' },
    soc: { address: 37007 },
    secondSoc: { address: 39005, readIf: 'hasSecond' },
    minimumSoc: { address: 45356 },
    managerCode: { address: 47505, memory: 'flash' },
    emsMode: { address: 47511, memory: 'unknown' },
    emsW: { address: 47512, memory: 'unknown' },
  },
  values: { hasSecond: 'first(max(secondVolts, abs(secondPower)) > 0, 0)' },
  identity: {
    recognise: "contains(model, 'gw') or (state <= 5 and has(exported) and max(pv1, state, abs(exported)) > 0)",
    model: 'model',
    serial: 'serial',
    hasBattery: 'state > 0 or hasSecond',
  },
  readings: {
    // The inverter gives no capacities, so two batteries count alike.
    socPercent: 'if(hasSecond, if(state == 0, secondSoc, (soc + secondSoc) / 2), soc)',
    reservePercent: 'minimumSoc',
    // The older protocol has 16 bits, which read as a huge discharge while the battery charges.
    batteryW: '-(if(power > 32767 and state != 2, oldPower, power) + first(secondPower, 0))',
    // Prefer the 16-bit register while the value fits: it comes in the same reply as the battery's power.
    gridW: 'if(abs(wideExported) > 32000, wideExported, exported)',
    pvW: 'sum(pv1, pv2, pv3, pv4)',
    onGrid: 'if(workMode == 1, 1, if(workMode == 2, 0, none))',
  },
  controls: [
    {
      obstacles: [
        {
          when: 'managerCode > 0',
          reason:
            'register 47505 is not 0, and the inverter is then reported to shut down when commands stop; have it set to 0',
        },
      ],
      watchdog: { kind: 'none' },
      forced: `emsMode != ${AUTO}`,
      setpointW: `if(emsMode == ${CHARGE}, emsW, if(emsMode == ${DISCHARGE}, -emsW, if(emsMode == ${STANDBY}, 0, none)))`,
      charge: [{ set: { emsMode: CHARGE, emsW: 'powerW' } }],
      discharge: [{ set: { emsMode: DISCHARGE, emsW: 'powerW' } }],
      hold: [{ set: { emsMode: STANDBY, emsW: 0 } }],
      release: [{ set: { emsMode: AUTO, emsW: 0 } }],
    },
  ],
};

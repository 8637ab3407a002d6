import type { ProfileData } from '../profile/schema.ts';

const CHARGE = 0xaa;
const DISCHARGE = 0xbb;
const STOP = 0xcc;
const HEARTBEAT_SECONDS = 20;

/** Addresses are one less than Sungrow prints. Mode 3 is used because it has a heartbeat, and mode 2 has none. */
export const sungrow: ProfileData = {
  maker: 'Sungrow',
  title: 'Sungrow SH',
  setup:
    "Use the inverter's own LAN port if it has one: the WiNet-S dongle lacks some registers, and may need " +
    'connectDelayMs: 5000. An iHomeManager overwrites the mode.',
  link: { timeoutSeconds: 5, gapMs: 30 },
  table: 'input',
  wordOrder: 'lowFirst',
  noValue: { int32: [0x7fff_ffff], uint32: [0xffff_ffff], uint16: [0xffff] },
  meterPositive: 'export',
  points: {
    serial: { address: 4989, type: 'string', registers: 10 },
    pv: { address: 5016, type: 'uint32' },
    signedPower: { address: 5213, type: 'int32' },
    converterW: { address: 5627, scale: 100 },
    capacity: { address: 5638, scale: 10 },
    state: { address: 12999 },
    flow: { address: 13000 },
    exported: { address: 13009, type: 'int32' },
    amperes: { address: 13020, type: 'int16', scale: 0.1 },
    oldPower: { address: 13021, type: 'int16' },
    soc: { address: 13022, scale: 0.1 },
    emsMode: { address: 13049, table: 'holding', memory: 'unknown' },
    order: { address: 13050, table: 'holding', memory: 'unknown' },
    orderW: { address: 13051, table: 'holding', memory: 'unknown' },
    minimumSoc: { address: 13058, table: 'holding', scale: 0.1, memory: 'flash' },
    heartbeat: { address: 13079, table: 'holding', memory: 'ram', writeOnly: true },
    chargeLimit: { address: 33046, table: 'holding', scale: 10, memory: 'flash' },
    dischargeLimit: { address: 33047, table: 'holding', scale: 10, memory: 'flash' },
  },
  values: {
    // Depending on the firmware, the direction is in the power's sign, in a flag or in the current's sign.
    oldW: 'if(oldPower < 0 or bit(flow, 1) or amperes < 0, abs(oldPower), -oldPower)',
  },
  identity: {
    recognise: 'has(soc) and emsMode <= 8 and order >= 0xAA and order <= 0xCC',
    serial: 'serial',
    hasBattery: 'max(capacity, soc) > 0',
    capacityWh: 'capacity',
    maxChargeW: 'min(positive(converterW), positive(chargeLimit))',
    maxDischargeW: 'min(positive(converterW), positive(dischargeLimit))',
  },
  readings: {
    socPercent: 'soc',
    reservePercent: 'minimumSoc',
    // Older firmware may show 0 in the newer register.
    batteryW: 'if(signedPower, -signedPower, first(oldW, signedPower))',
    gridW: 'exported',
    pvW: 'pv',
    // Running or charging off the grid. Sources give two codes for the second.
    onGrid: 'if(state == 0x1000 or state == 0x0041 or state == 0x0410, 0, none)',
  },
  controls: [
    {
      obstacles: [
        { when: 'emsMode > 3', reason: 'another operator has the inverter; set its EMS mode to self-consumption' },
      ],
      watchdog: { kind: 'fixed', seconds: HEARTBEAT_SECONDS },
      refreshSeconds: 9,
      forced: 'emsMode == 2 or emsMode == 3',
      setpointW: `if(order == ${CHARGE}, orderW, if(order == ${DISCHARGE}, -orderW, 0))`,
      before: [
        { set: { heartbeat: HEARTBEAT_SECONDS } },
        // Stop before reversing, or the new power would run for a moment in the old direction.
        {
          set: { order: STOP },
          when: `(targetW > 0 and order == ${DISCHARGE}) or (targetW < 0 and order == ${CHARGE})`,
        },
      ],
      charge: [{ set: { orderW: 'powerW' } }, { set: { order: CHARGE } }],
      discharge: [{ set: { orderW: 'powerW' } }, { set: { order: DISCHARGE } }],
      hold: [{ set: { order: STOP } }],
      after: [{ set: { emsMode: 3 } }],
      release: [{ set: { order: STOP } }, { set: { emsMode: 0 }, when: 'emsMode <= 3' }],
      restore: ['orderW'],
      // The power counts only in a forced mode, so it can stay.
      leftovers: { when: `emsMode == 3 or (emsMode == 0 and order != ${STOP})` },
    },
  ],
};

import type { ProfileData } from '../profile/schema.ts';

const REMOTE = 4;
const OFF = 0;
const CHARGE = 3;
const EXPORT = 4;
const SELF_USE = 7;

/** The SunSpec area is read at fixed addresses. The meter lies 50 or 70 further on in a Synergy of two or three units. */
export const solaredge: ProfileData = {
  maker: 'SolarEdge',
  title: 'SolarEdge StorEdge and Home Hub',
  setup:
    'Switch on Modbus TCP in SetApp, under Site Communication; the port is 1502, or 502 on inverters with a display. ' +
    'It takes one connection only, and may close the port if nothing connects within two minutes.',
  link: { port: 1502, timeoutSeconds: 5, maxGap: 18 },
  wordOrder: 'lowFirst',
  noValue: { int16: [0x8000], uint16: [0xffff], uint32: [0xffff_ffff] },
  meterPositive: 'export',
  points: {
    maker: { address: 40004, type: 'string', registers: 16 },
    model: { address: 40020, type: 'string', registers: 16 },
    serial: { address: 40052, type: 'string', registers: 16 },
    acW: { address: 40083, type: 'int16', scaleFactorAddress: 40084 },
    dcW: { address: 40100, type: 'int16', scaleFactorAddress: 40101 },
    meterId: { address: 40188 },
    meterW: { address: 40206, type: 'int16', scaleFactorAddress: 40210 },
    meterIdOfTwo: { address: 40238 },
    meterWOfTwo: { address: 40256, type: 'int16', scaleFactorAddress: 40260 },
    meterIdOfThree: { address: 40258 },
    meterWOfThree: { address: 40276, type: 'int16', scaleFactorAddress: 40280 },
    controlMode: { address: 0xe004, memory: 'flash' },
    acChargePolicy: { address: 0xe005, memory: 'flash' },
    backupPercent: { address: 0xe008, type: 'float32', memory: 'flash' },
    defaultMode: { address: 0xe00a, memory: 'flash' },
    timeout: { address: 0xe00b, type: 'uint32', memory: 'ram' },
    order: { address: 0xe00d, memory: 'ram' },
    chargeLimit: { address: 0xe00e, type: 'float32', memory: 'unknown' },
    dischargeLimit: { address: 0xe010, type: 'float32', memory: 'unknown' },
    rated1: { address: 0xe142, type: 'float32' },
    maxCharge1: { address: 0xe144, type: 'float32' },
    maxDischarge1: { address: 0xe146, type: 'float32' },
    power1: { address: 0xe174, type: 'float32' },
    soc1: { address: 0xe184, type: 'float32' },
    rated2: { address: 0xe242, type: 'float32' },
    maxCharge2: { address: 0xe244, type: 'float32' },
    maxDischarge2: { address: 0xe246, type: 'float32' },
    power2: { address: 0xe274, type: 'float32' },
    soc2: { address: 0xe284, type: 'float32' },
  },
  values: {
    ratedWh: 'sum(positive(rated1), positive(rated2))',
    ratedChargeW: 'sum(positive(maxCharge1), positive(maxCharge2))',
    ratedDischargeW: 'sum(positive(maxDischarge1), positive(maxDischarge2))',
    orderInForce: 'first(order, defaultMode)',
  },
  identity: {
    recognise: "contains(maker, 'solaredge')",
    maker: 'maker',
    model: 'model',
    serial: 'serial',
    hasBattery: 'has(ratedWh)',
    capacityWh: 'ratedWh',
    maxChargeW: 'ratedChargeW',
    maxDischargeW: 'ratedDischargeW',
  },
  readings: {
    socPercent: '(if(rated1 > 0, rated1 * soc1, 0) + if(rated2 > 0, rated2 * soc2, 0)) / ratedWh',
    reservePercent: 'backupPercent',
    batteryW: 'if(rated1 > 0, power1, 0) + if(rated2 > 0, power2, 0)',
    gridW:
      'if(meterId >= 201 and meterId <= 204, meterW, if(meterIdOfTwo >= 201 and meterIdOfTwo <= 204, meterWOfTwo, ' +
      'if(meterIdOfThree >= 201 and meterIdOfThree <= 204, meterWOfThree, none)))',
    pvW: 'if(dcW + batteryW < 0, 0, dcW + batteryW)',
  },
  controls: [
    {
      watchdog: { kind: 'lease' },
      forced: `controlMode == ${REMOTE} and orderInForce != ${SELF_USE}`,
      setpointW: `if(orderInForce == ${CHARGE}, chargeLimit, if(orderInForce == ${EXPORT}, -dischargeLimit, 0))`,
      // The default mode is what follows the timeout. Sources differ on which write restarts it, so both are repeated.
      before: [
        { set: { defaultMode: SELF_USE }, verify: true },
        { set: { timeout: 'leaseSeconds' }, verify: true },
      ],
      charge: [
        { set: { acChargePolicy: 1 } },
        { set: { chargeLimit: 'powerW' } },
        { set: { controlMode: REMOTE } },
        { set: { order: CHARGE } },
      ],
      discharge: [{ set: { dischargeLimit: 'powerW' } }, { set: { controlMode: REMOTE } }, { set: { order: EXPORT } }],
      // Limits of 0 would hold too, but they have been seen to outlive the timeout by days.
      hold: [{ set: { controlMode: REMOTE } }, { set: { order: OFF } }],
      // `order` must read back before the limits rise, or the battery would be forced at its full power.
      release: [
        { set: { order: SELF_USE }, when: `controlMode == ${REMOTE}`, verify: true },
        { set: { chargeLimit: 'first(owner(chargeLimit), ratedChargeW, statedChargeW)' } },
        { set: { dischargeLimit: 'first(owner(dischargeLimit), ratedDischargeW, statedDischargeW)' } },
      ],
      restore: ['chargeLimit', 'dischargeLimit', 'controlMode', 'acChargePolicy', 'defaultMode', 'timeout'],
      // The factory's timeout is an hour, and a lease is at most 600 s.
      leftovers: {
        when: `defaultMode == ${SELF_USE} and timeout >= 5 and timeout <= 600`,
        reset: [
          // A charge switches AC charging on first. While that is off, the limit is still the owner's.
          { set: { chargeLimit: 'first(ratedChargeW, statedChargeW)' }, when: 'acChargePolicy == 1' },
          { set: { dischargeLimit: 'first(ratedDischargeW, statedDischargeW)' } },
          { set: { controlMode: 1 }, when: `controlMode == ${REMOTE}` },
          { set: { timeout: 3600 } },
        ],
      },
    },
  ],
};

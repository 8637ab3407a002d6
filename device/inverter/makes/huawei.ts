import type { ProfileData } from '../profile/schema.ts';

const RUN_MINUTES = 2;
/** The same inverter is sold under all these names. */
const MODELS = ['sun2000', 'edf ess', 'powershifter', 'swi300'];

/** Every command is a forced run that ends by time. */
export const huawei: ProfileData = {
  maker: 'Huawei',
  title: 'Huawei SUN2000 with LUNA2000',
  setup:
    'In the SUN2000 app set Modbus TCP to "enable (unrestricted)". The unit is 1 through an SDongle; on the ' +
    "inverter's own Wi-Fi it is 0, on port 6607, and writes need a login that Evenkeel does not have.",
  link: { timeoutSeconds: 10, gapMs: 50, connectDelayMs: 1500, maxRegisters: 64, maxGap: 8 },
  noValue: { int32: [0x7fff_ffff], uint32: [0xffff_ffff], uint16: [0xffff] },
  meterPositive: 'export',
  points: {
    model: { address: 30000, type: 'string', registers: 15 },
    serial: { address: 30015, type: 'string', registers: 10 },
    pv: { address: 32064, type: 'int32' },
    status: { address: 32089 },
    ratedCharge: { address: 37046, type: 'uint32' },
    ratedDischarge: { address: 37048, type: 'uint32' },
    meterStatus: { address: 37100 },
    // Reading a meter that is offline, as in an outage, makes the inverter close the connection.
    exported: { address: 37113, type: 'int32', readIf: 'isMeterOnline' },
    capacity: { address: 37758, type: 'uint32' },
    soc: { address: 37760, scale: 0.1 },
    power: { address: 37765, type: 'int32' },
    chargeLimit: { address: 47075, type: 'uint32', memory: 'flash' },
    dischargeLimit: { address: 47077, type: 'uint32', memory: 'flash' },
    lowerSoc: { address: 47082, scale: 0.1, memory: 'flash' },
    runMinutes: { address: 47083, memory: 'flash' },
    gridCharging: { address: 47087, memory: 'flash' },
    order: { address: 47100, memory: 'ram' },
    runEndsBy: { address: 47246, memory: 'unknown' },
    runChargeW: { address: 47247, type: 'uint32', memory: 'unknown' },
    runDischargeW: { address: 47249, type: 'uint32', memory: 'unknown' },
  },
  values: {
    isMeterOnline: 'first(meterStatus != 0, 1)',
    isNearlyEmpty: 'first(soc < first(lowerSoc, 0) + 5 and soc < 50, 0)',
  },
  identity: {
    recognise: MODELS.map((name) => `contains(model, '${name}')`).join(' or '),
    model: 'model',
    serial: 'serial',
    hasBattery: 'max(capacity, soc) > 0',
    capacityWh: 'capacity',
    maxChargeW: 'min(positive(ratedCharge), chargeLimit)',
    maxDischargeW: 'min(positive(ratedDischarge), dischargeLimit)',
  },
  readings: {
    socPercent: 'soc',
    reservePercent: 'lowerSoc',
    batteryW: 'power',
    gridW: 'exported',
    pvW: 'pv',
    onGrid: 'if(status == 0x0203 or status == 0x0A00, 0, if(status >= 0x0200 and status <= 0x0202, 1, none))',
  },
  meterObstacles: [{ when: 'not isMeterOnline', reason: 'the inverter says that its meter is offline' }],
  controls: [
    {
      obstacles: [
        {
          when: 'chargeLimit == 0 or dischargeLimit == 0',
          reason: "the battery's maximum charge or discharge power is set to 0; raise it in the SUN2000 app",
        },
      ],
      watchdog: { kind: 'fixed', seconds: 60 * RUN_MINUTES },
      refreshSeconds: 30,
      forced: 'order != 0',
      setpointW: 'if(order == 1, runChargeW, -runDischargeW)',
      before: [
        { set: { runMinutes: RUN_MINUTES }, verify: true },
        { set: { runEndsBy: 0 }, verify: true },
      ],
      charge: [{ set: { gridCharging: 1 } }, { set: { runChargeW: 'powerW' } }, { set: { order: 1 } }],
      discharge: [{ set: { runDischargeW: 'powerW' } }, { set: { order: 2 } }],
      // Limits of 0 are the usual hold, but they are stored settings and never expire. A full battery ends a
      // forced charge, even at 0 W, and an empty one may end a forced discharge.
      hold: [
        { set: { runDischargeW: 0 }, when: 'not isNearlyEmpty' },
        { set: { runChargeW: 0 }, when: 'isNearlyEmpty' },
        { set: { order: 'if(isNearlyEmpty, 1, 2)' } },
      ],
      release: [{ set: { order: 0 } }],
      restore: ['gridCharging', 'runMinutes', 'runEndsBy', 'runChargeW', 'runDischargeW'],
      leftovers: {
        when: `runMinutes == ${RUN_MINUTES} and runEndsBy == 0`,
        reset: [{ set: { runMinutes: 0 } }, { set: { runChargeW: 0 } }, { set: { runDischargeW: 0 } }],
      },
    },
  ],
};

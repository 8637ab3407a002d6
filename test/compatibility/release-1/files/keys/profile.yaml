version: 1
maker: Example
title: Every key
setup: Switch on Modbus.
link:
  {
    port: 1502,
    unit: 3,
    timeoutSeconds: 2,
    gapMs: 10,
    connectDelayMs: 100,
    maxRegisters: 50,
    maxGap: 4,
    blockWrites: true,
  }
table: holding
wordOrder: highFirst
noValue: { int16: [32768] }
meterPositive: import
meterUnits: [2]
points:
  make: { address: 0, type: string, registers: 8 }
  model: { address: 8, type: string, registers: 8 }
  serial: { sunspec: 1.SN }
  soc: { address: 100, table: input, type: uint16, scale: 0.1, noValue: [65535] }
  power: { address: 101, type: int16, scaleFactorAddress: 102 }
  meter: { address: 103, type: int32, highWordAddress: 110 }
  solar: { address: 105, type: float32, wordOrder: lowFirst }
  rating: { address: 107, type: uint32 }
  mode: { address: 200, memory: ram }
  order: { address: 201, type: int16, memory: unknown }
  beat: { address: 202, memory: ram, writeOnly: true }
  limit: { address: 203, memory: flash }
values: { ratedW: "first(positive(rating), 5000)" }
identity:
  {
    recognise: "contains(make, 'example')",
    maker: make,
    model: model,
    serial: serial,
    hasBattery: has(soc),
    capacityWh: 10000,
    maxChargeW: ratedW,
    maxDischargeW: ratedW,
  }
readings: { socPercent: soc, reservePercent: 5, batteryW: power, gridW: meter, pvW: solar }
controls:
  - when: has(mode)
    obstacles: [{ when: mode == 9, reason: it is locked }]
    watchdog: { kind: fixed, seconds: 60, when: ratedW > 0 }
    refreshSeconds: 10
    forced: mode > 0
    setpointW: order
    before: [{ set: { limit: 100 }, when: limit < 100, verify: true }]
    charge: [{ set: { mode: 1 } }]
    discharge: [{ set: { mode: 2 } }]
    hold: [{ set: { mode: 3 } }]
    after: [{ set: { order: targetW, beat: 1 } }]
    release: [{ set: { mode: 0 } }]
    restore: [limit]

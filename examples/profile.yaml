# yaml-language-server: $schema=../schemas/profile.schema.json
# A profile for an imaginary hybrid inverter. docs/reference/profiles.md explains every key.
version: 1
maker: Example
title: Example Hybrid 5

link:
  port: 502
  unit: 1
  gapMs: 20

wordOrder: lowFirst
meterPositive: export

# Addresses are the 0-based numbers that go on the wire.
points:
  soc: { address: 100, scale: 0.1 }
  outW: { address: 101, type: int16 } # positive for discharge
  exported: { address: 102, type: int32 }
  capacity: { address: 110, scale: 10 }
  remote: { address: 200, memory: ram }
  orderW: { address: 201, type: int32, memory: ram }
  timeout: { address: 203, memory: flash }

identity:
  hasBattery: capacity > 0
  capacityWh: capacity

readings:
  socPercent: soc
  batteryW: -outW
  gridW: exported

controls:
  - watchdog: { kind: lease }
    forced: remote == 1
    setpointW: -orderW
    before:
      - { set: { timeout: leaseSeconds }, verify: true }
    after:
      - set: { orderW: -targetW }
      - set: { remote: 1 }
    release:
      - set: { remote: 0 }
    restore: [timeout]

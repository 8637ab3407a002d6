# A meter thaws while the free battery runs at its rating, below the reserve.

start: 2026-03-02T16:00Z
seed: 387
homes: 2
stepMinutes: 5
horizon: 6
kappa: 0.2
batteries:
  - {
      capacityKwh: 5,
      maxChargeKw: 3,
      maxDischargeKw: 3,
      initialKwh: 3,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
  - {
      capacityKwh: 10,
      maxChargeKw: 3,
      maxDischargeKw: 1,
      initialKwh: 3,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
tube:
  - { from: 2026-03-02T16:00:00.000Z, upperKw: -1 }
  - { from: 2026-03-02T16:15:00.000Z, upperKw: -1 }
  - { from: 2026-03-02T16:30:00.000Z }
  - { from: 2026-03-02T16:45:00.000Z, lowerKw: 3 }
faults:
  - { kind: frozen-meter, from: 2026-03-02T16:10:48.451Z, minutes: 16.882, share: 1 }
  - { kind: false-soc, from: 2026-03-02T16:22:00.425Z, minutes: 0.611, homes: [1], share: 1, percent: 0 }
  - { kind: extra-pv, from: 2026-03-02T16:00:05.592Z, minutes: 0.622, homes: [1], share: 1, kw: 1 }
  - { kind: grid-outage, from: 2026-03-02T16:10:10.492Z, minutes: 0.065, share: 1 }
  - { kind: coordinator-down, from: 2026-03-02T15:59:04.707Z, minutes: 20.035, share: 0.5 }
  - { kind: extra-load, from: 2026-03-02T16:07:43.154Z, minutes: 3.652, homes: [2], share: 1, kw: 4 }
sites:
  - { profile: sunspec, floorPercent: 45, meterDelaySeconds: 12, secondBattery: { capacityKwh: 10, maxKw: 1 } }
  - { profile: victron, acLimitKw: 3, exportCapKw: 0, meterRefreshSeconds: 30 }
households:
  - { reservePercent: 20, batteryExport: false }
  - { reservePercent: 50 }
steps: 11

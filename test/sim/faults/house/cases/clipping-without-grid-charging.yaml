# A hybrid clips while its house imports, and grid charging is off.

start: 2026-03-02T16:00Z
seed: 1758
homes: 2
stepMinutes: 5
horizon: 6
kappa: 0.2
batteries:
  - {
      capacityKwh: 5,
      maxChargeKw: 1,
      maxDischargeKw: 3,
      initialKwh: 3,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
  - {
      capacityKwh: 10,
      maxChargeKw: 3,
      maxDischargeKw: 1,
      initialKwh: 9,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
tube:
  - { from: 2026-03-02T16:00:00.000Z, lowerKw: 3 }
  - { from: 2026-03-02T16:15:00.000Z, upperKw: -1 }
  - { from: 2026-03-02T16:30:00.000Z, lowerKw: 3 }
  - { from: 2026-03-02T16:45:00.000Z, lowerKw: 3 }
faults:
  - { kind: late-messages, from: 2026-03-02T16:10:51.713Z, minutes: 0.742, homes: [2], share: 0.5, seconds: 10 }
  - { kind: weak-battery, from: 2026-03-02T16:23:18.529Z, minutes: 11.691, homes: [2], share: 1, kw: 0.5 }
  - { kind: absurd-readings, from: 2026-03-02T16:09:57.390Z, minutes: 6.101, homes: [2], share: 0.1 }
  - { kind: second-coordinator, from: 2026-03-02T15:59:23.892Z, minutes: 0.637, homes: [1], share: 0.5 }
  - { kind: weak-battery, from: 2026-03-02T16:05:43.785Z, minutes: 0.298, homes: [1], share: 1, kw: 0 }
  - { kind: weak-battery, from: 2026-03-02T16:24:57.292Z, minutes: 10.045, share: 1, kw: 0 }
  - { kind: offline, from: 2026-03-02T15:59:21.254Z, minutes: 0.043, share: 1 }
  - { kind: lost-messages, from: 2026-03-02T16:14:40.377Z, minutes: 20.327, share: 1 }
  - { kind: extra-pv, from: 2026-03-02T16:04:48.204Z, minutes: 30.197, homes: [1], share: 1, kw: 6 }
sites:
  - { profile: sunspec-no-grid-state, acLimitKw: 1.5, sensorDelaySeconds: 5 }
  - { profile: sungrow, backup: ignores, acLimitKw: 1.5, meterRefreshSeconds: 30, sensorDelaySeconds: 5 }
households:
  - { reservePercent: 20, exportLimitKw: 0, gridCharging: false, batteryExport: false }
  - { importLimitKw: 2.5, exportLimitKw: 1 }
steps: 12

# A slow meter reads zero by chance, and the battery has little room for a trial.

start: 2026-03-02T16:00Z
seed: 955
homes: 2
stepMinutes: 5
horizon: 6
kappa: 0.2
batteries:
  - {
      capacityKwh: 10,
      maxChargeKw: 3,
      maxDischargeKw: 1,
      initialKwh: 9,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
  - {
      capacityKwh: 1,
      maxChargeKw: 3,
      maxDischargeKw: 3,
      initialKwh: 0.3,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
tube:
  - { from: 2026-03-02T16:00:00.000Z }
  - { from: 2026-03-02T16:15:00.000Z, upperKw: -1 }
  - { from: 2026-03-02T16:30:00.000Z, upperKw: -1 }
  - { from: 2026-03-02T16:45:00.000Z, lowerKw: 3 }
faults:
  - { kind: extra-load, from: 2026-03-02T15:59:46.220Z, minutes: 3.068, homes: [1], share: 1, kw: 2 }
  - { kind: cold-battery, from: 2026-03-02T16:24:40.159Z, minutes: 0.027, share: 1, kw: 0.1 }
  - { kind: extra-load, from: 2026-03-02T16:09:44.948Z, minutes: 22.626, share: 1, kw: 4 }
  - { kind: writes-ignored, from: 2026-03-02T16:14:03.104Z, minutes: 20.948, share: 0.1 }
  - { kind: offline, from: 2026-03-02T16:10:08.471Z, minutes: 0.061, homes: [2], share: 0.1 }
  - { kind: writes-ignored, from: 2026-03-02T16:04:39.113Z, minutes: 16.616, share: 1 }
  - { kind: inverter-silent, from: 2026-03-02T16:09:40.355Z, minutes: 25.327, homes: [1], share: 0.1 }
  - { kind: writes-refused, from: 2026-03-02T16:04:14.735Z, minutes: 0.031, homes: [2], share: 1 }
  - { kind: extra-load, from: 2026-03-02T16:24:07.595Z, minutes: 7.943, homes: [2], share: 1, kw: 4 }
sites:
  - { profile: solaredge, backup: ignores, floorPercent: 20, loadSwingKw: 0.03, meterRefreshSeconds: 30 }
  - { profile: sma, backup: ignores, loadSwingKw: 0.03 }
households:
  - { importLimitKw: 1, exportLimitKw: 1, batteryExport: false }
  - { importLimitKw: 1, exportLimitKw: 0, gridCharging: false }
steps: 10

# A battery at a hidden floor cannot follow the test command after a conflict.

start: 2026-06-02T11:00Z
seed: 2003
homes: 2
stepMinutes: 5
horizon: 6
kappa: 0.2
batteries:
  - {
      capacityKwh: 10,
      maxChargeKw: 3,
      maxDischargeKw: 3,
      initialKwh: 3,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
  - {
      capacityKwh: 5,
      maxChargeKw: 3,
      maxDischargeKw: 3,
      initialKwh: 3,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
tube:
  - { from: 2026-06-02T11:00:00.000Z }
  - { from: 2026-06-02T11:15:00.000Z }
  - { from: 2026-06-02T11:30:00.000Z, lowerKw: 3 }
  - { from: 2026-06-02T11:45:00.000Z, lowerKw: 3 }
faults:
  - { kind: grid-outage, from: 2026-06-02T10:59:00.462Z, minutes: 2.363, homes: [2], share: 1 }
  - { kind: nonsense, from: 2026-06-02T11:04:27.916Z, minutes: 0.422, homes: [1], share: 0.5 }
  - { kind: writes-ignored, from: 2026-06-02T11:12:07.332Z, minutes: 22.878, share: 1 }
  - { kind: extra-pv, from: 2026-06-02T11:07:06.872Z, minutes: 0.027, homes: [2], share: 1, kw: 1 }
  - { kind: cold-battery, from: 2026-06-02T11:19:38.848Z, minutes: 2.595, homes: [1], share: 1, kw: 0.5 }
  - { kind: extra-load, from: 2026-06-02T11:18:58.735Z, minutes: 16.021, homes: [1], share: 1, kw: 0.5 }
sites:
  - { profile: sunspec, floorPercent: 45, loadSwingKw: 0.03, meterDelaySeconds: 30 }
  - { profile: sunspec, exportCapKw: 1, loadSwingKw: 0.15, meterDelaySeconds: 12 }
households:
  - { exportLimitKw: 1, gridCharging: false }
  - {}
steps: 10

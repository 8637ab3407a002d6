# An inverter with an AC setpoint stores, at its rating, the sun that it may not export.

start: 2026-06-02T11:00Z
seed: 1604
homes: 2
stepMinutes: 5
horizon: 6
kappa: 0.2
batteries:
  - {
      capacityKwh: 5,
      maxChargeKw: 1,
      maxDischargeKw: 3,
      initialKwh: 0,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
  - {
      capacityKwh: 1,
      maxChargeKw: 1,
      maxDischargeKw: 3,
      initialKwh: 0,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
tube:
  - { from: 2026-06-02T11:00:00.000Z }
  - { from: 2026-06-02T11:15:00.000Z, upperKw: -1 }
  - { from: 2026-06-02T11:30:00.000Z, lowerKw: 3 }
  - { from: 2026-06-02T11:45:00.000Z }
faults:
  - { kind: power-cut, from: 2026-06-02T11:24:17.695Z, minutes: 10.705, homes: [1], share: 0.1 }
  - { kind: other-controller, from: 2026-06-02T11:14:06.247Z, minutes: 13.35, homes: [1], share: 1 }
  - { kind: extra-load, from: 2026-06-02T11:16:31.606Z, minutes: 18.473, share: 1, kw: 4 }
sites:
  - { profile: sunspec-704, exportCapKw: 0, floorPercent: 20, taperPercent: 5 }
  - { profile: sunspec-no-grid-state, exportCapKw: 1, loadSwingKw: 0.03 }
households:
  - { importLimitKw: 1 }
  - { batteryExport: false }
steps: 10

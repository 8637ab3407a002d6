# A second coordinator stops in the middle of a plan.

start: 2026-03-02T16:00Z
seed: 576
homes: 3
stepMinutes: 5
steps: 12
horizon: 6
kappa: 0.2
batteries:
  - {
      capacityKwh: 0.5,
      maxChargeKw: 3,
      maxDischargeKw: 3,
      initialKwh: 0,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
  - {
      capacityKwh: 0.5,
      maxChargeKw: 1,
      maxDischargeKw: 3,
      initialKwh: 0.45,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
  - {
      capacityKwh: 1,
      maxChargeKw: 3,
      maxDischargeKw: 3,
      initialKwh: 0,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
tube:
  - { from: 2026-03-02T16:00:00.000Z, lowerKw: 3 }
  - { from: 2026-03-02T16:15:00.000Z }
  - { from: 2026-03-02T16:30:00.000Z }
  - { from: 2026-03-02T16:45:00.000Z, upperKw: -1 }
faults:
  - {
      kind: second-coordinator,
      from: 2026-03-02T16:19:11.989Z,
      minutes: 0.43502443679608405,
      homes: [2, 3],
      share: 0.1,
    }

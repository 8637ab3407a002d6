# Inverters acknowledge every write and drop half, while their batteries run empty.

start: 2026-03-02T16:00Z
seed: 3797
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
      initialKwh: 0.45,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
  - {
      capacityKwh: 1,
      maxChargeKw: 1,
      maxDischargeKw: 1,
      initialKwh: 0.3,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
  - {
      capacityKwh: 0.5,
      maxChargeKw: 1,
      maxDischargeKw: 1,
      initialKwh: 0.15,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
tube:
  - { from: 2026-03-02T16:00:00.000Z, upperKw: -1 }
  - { from: 2026-03-02T16:15:00.000Z, upperKw: -1 }
  - { from: 2026-03-02T16:30:00.000Z, lowerKw: 3 }
  - { from: 2026-03-02T16:45:00.000Z, lowerKw: 3 }
faults:
  - { kind: second-coordinator, from: 2026-03-02T16:25:04.406Z, minutes: 3.229789320845157, share: 0.1 }
  - { kind: lost-messages, from: 2026-03-02T16:14:21.853Z, minutes: 2.9339642082341015, share: 1 }
  - { kind: repeated-messages, from: 2026-03-02T16:03:31.741Z, minutes: 23.849085497204214, share: 1 }
  - { kind: writes-ignored, from: 2026-03-02T16:09:38.476Z, minutes: 21.909408825449646, share: 0.5 }
  - { kind: writes-refused, from: 2026-03-02T16:16:44.714Z, minutes: 8.004074561409652, homes: [2, 3], share: 0.5 }

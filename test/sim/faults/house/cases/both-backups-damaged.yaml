# Both copies of the owner's settings are damaged.

start: 2026-03-02T16:00Z
seed: 749
homes: 3
stepMinutes: 5
steps: 12
horizon: 6
kappa: 0.2
batteries:
  - {
      capacityKwh: 1,
      maxChargeKw: 1,
      maxDischargeKw: 1,
      initialKwh: 0.9,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
  - {
      capacityKwh: 0.5,
      maxChargeKw: 3,
      maxDischargeKw: 1,
      initialKwh: 0.5,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
  - {
      capacityKwh: 1,
      maxChargeKw: 1,
      maxDischargeKw: 3,
      initialKwh: 0.9,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
tube:
  - { from: 2026-03-02T16:00:00.000Z, lowerKw: 3 }
  - { from: 2026-03-02T16:15:00.000Z, lowerKw: 3 }
  - { from: 2026-03-02T16:30:00.000Z, lowerKw: 3 }
  - { from: 2026-03-02T16:45:00.000Z }
faults:
  - { kind: nonsense, from: 2026-03-02T16:00:01.195Z, minutes: 4.286640296922997, homes: [1], share: 1 }
  - { kind: inverter-silent, from: 2026-03-02T16:15:47.312Z, minutes: 18.997286609373987, share: 0.1 }
  - { kind: damaged-state, from: 2026-03-02T16:09:14.720Z, minutes: 3.629415799397975, homes: [2, 3], share: 0.1 }
  - { kind: power-cut, from: 2026-03-02T16:15:13.381Z, minutes: 3.7303106964100152, share: 1 }
  - { kind: repeated-messages, from: 2026-03-02T16:04:10.962Z, minutes: 0.03764943128917367, share: 0.1 }
  - { kind: damaged-state, from: 2026-03-02T15:59:53.693Z, minutes: 16.3274713489227, share: 1 }
  - {
      kind: clock-jump,
      from: 2026-03-02T16:21:11.591Z,
      minutes: 3.5157140716910362,
      homes: [1],
      share: 1,
      seconds: -3600,
    }
  - { kind: late-messages, from: 2026-03-02T16:03:26.421Z, minutes: 31.55964094400406, share: 1, seconds: 10 }

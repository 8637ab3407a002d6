# A coordinator takes over after overhearing many answers.

start: 2026-03-02T16:00Z
seed: 1732
homes: 3
stepMinutes: 5
steps: 12
horizon: 6
kappa: 0.2
batteries:
  - {
      capacityKwh: 0.5,
      maxChargeKw: 3,
      maxDischargeKw: 1,
      initialKwh: 0.15,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
  - {
      capacityKwh: 1,
      maxChargeKw: 3,
      maxDischargeKw: 1,
      initialKwh: 0.3,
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
  - { from: 2026-03-02T16:00:00.000Z, upperKw: -1 }
  - { from: 2026-03-02T16:15:00.000Z, upperKw: -1 }
  - { from: 2026-03-02T16:30:00.000Z, upperKw: -1 }
  - { from: 2026-03-02T16:45:00.000Z, lowerKw: 3 }
faults:
  - { kind: writes-ignored, from: 2026-03-02T16:14:24.027Z, minutes: 0.048044263583142316, share: 0.1 }
  - { kind: nonsense, from: 2026-03-02T16:12:41.717Z, minutes: 20.928145302459598, share: 1 }
  - { kind: offline, from: 2026-03-02T16:14:05.404Z, minutes: 4.153588639805093, homes: [1], share: 1 }
  - { kind: broker-down, from: 2026-03-02T16:15:01.895Z, minutes: 0.4332627004478127, homes: [1], share: 1 }
  - { kind: other-controller, from: 2026-03-02T16:06:27.963Z, minutes: 28.5339450892061, homes: [2, 3], share: 1 }
  - { kind: lost-messages, from: 2026-03-02T16:00:49.402Z, minutes: 0.5603973446413875, homes: [1], share: 0.1 }
  - { kind: second-coordinator, from: 2026-03-02T16:24:02.291Z, minutes: 10.961808519274925, homes: [1], share: 0.5 }
  - { kind: inverter-silent, from: 2026-03-02T16:00:46.660Z, minutes: 0.37397756322752684, homes: [1], share: 1 }

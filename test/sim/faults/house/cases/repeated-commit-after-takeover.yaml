# A stopped coordinator's opening and commit come again after the takeover.

start: 2026-03-02T16:00Z
seed: 9682
homes: 3
stepMinutes: 5
steps: 12
horizon: 6
kappa: 0.2
batteries:
  - {
      capacityKwh: 0.5,
      maxChargeKw: 1,
      maxDischargeKw: 1,
      initialKwh: 0,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
  - {
      capacityKwh: 5,
      maxChargeKw: 1,
      maxDischargeKw: 1,
      initialKwh: 1.5,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
  - {
      capacityKwh: 5,
      maxChargeKw: 1,
      maxDischargeKw: 1,
      initialKwh: 1.5,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
tube:
  - { from: 2026-03-02T16:00:00.000Z, lowerKw: 3 }
  - { from: 2026-03-02T16:15:00.000Z }
  - { from: 2026-03-02T16:30:00.000Z }
  - { from: 2026-03-02T16:45:00.000Z }
faults:
  - { kind: inverter-silent, from: 2026-03-02T16:07:01.362Z, minutes: 3.922950297826901, homes: [2, 3], share: 0.5 }
  - { kind: late-messages, from: 2026-03-02T16:11:07.889Z, minutes: 23.868508832529187, share: 1, seconds: 400 }
  - { kind: other-controller, from: 2026-03-02T16:04:46.463Z, minutes: 30.22560629588552, homes: [2, 3], share: 0.1 }
  - { kind: repeated-messages, from: 2026-03-02T16:15:05.488Z, minutes: 15.956648714840412, share: 1 }
  - { kind: power-cut, from: 2026-03-02T16:20:49.172Z, minutes: 3.4939067813102156, homes: [1], share: 0.5 }
  - { kind: repeated-messages, from: 2026-03-02T15:59:38.242Z, minutes: 13.025415605865419, homes: [1], share: 1 }
  - { kind: nonsense, from: 2026-03-02T16:21:52.516Z, minutes: 13.124721028842032, share: 1 }
  - { kind: second-coordinator, from: 2026-03-02T15:59:22.227Z, minutes: 35.629538801382296, homes: [1], share: 0.5 }

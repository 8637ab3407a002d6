# The grid fails during a forced charge.

start: 2026-03-02T20:00Z
homes: 1
stepMinutes: 5
steps: 8
horizon: 6
kappa: 0
batteries:
  - { capacityKwh: 10, maxChargeKw: 5, maxDischargeKw: 5, chargeEfficiency: 0.95, dischargeEfficiency: 0.95 }
tube: [{ lowerKw: 3 }]
sites: [{ profile: fronius }]
faults:
  - { kind: grid-outage, from: 2026-03-02T20:02Z, minutes: 10 }

# A load that no forecast knew of meets an import limit, through a meter that is 12 s late.

start: 2026-03-02T20:00Z
homes: 1
stepMinutes: 5
steps: 8
horizon: 6
kappa: 0
batteries:
  - { capacityKwh: 10, maxChargeKw: 5, maxDischargeKw: 5, chargeEfficiency: 0.95, dischargeEfficiency: 0.95 }
tube: [{ lowerKw: 4.5 }]
sites: [{ profile: sunspec, meterDelaySeconds: 12 }]
households: [{ importLimitKw: 5 }]
faults:
  - { kind: extra-load, kw: 3.5, from: 2026-03-02T20:01Z, minutes: 30 }

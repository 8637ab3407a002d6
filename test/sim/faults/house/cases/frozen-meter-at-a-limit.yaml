# The meter freezes while a kettle has the house over its import limit.

start: 2026-03-02T20:00Z
homes: 1
stepMinutes: 5
steps: 8
horizon: 6
kappa: 0
batteries:
  - { capacityKwh: 10, maxChargeKw: 5, maxDischargeKw: 5, chargeEfficiency: 0.95, dischargeEfficiency: 0.95 }
sites: [{ profile: sunspec }]
households: [{ importLimitKw: 3, batteryExport: false }]
faults:
  - { kind: extra-load, kw: 4, from: 2026-03-02T20:01Z, minutes: 1 }
  - { kind: frozen-meter, from: 2026-03-02T20:01:01Z, minutes: 20 }

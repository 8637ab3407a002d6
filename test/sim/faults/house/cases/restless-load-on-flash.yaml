# A limit follows a restless load, on a make whose setpoint may be in flash.

start: 2026-03-02T20:00Z
homes: 1
stepMinutes: 5
steps: 8
horizon: 6
kappa: 0
batteries:
  - { capacityKwh: 10, maxChargeKw: 5, maxDischargeKw: 5, chargeEfficiency: 0.95, dischargeEfficiency: 0.95 }
tube: [{ upperKw: -1 }]
sites: [{ profile: sungrow, loadSwingKw: 0.15 }]
households: [{ batteryExport: false }]
faults:
  - { kind: extra-load, kw: 0.01, from: 2026-03-02T20:01Z, minutes: 1 }

# A SolarEdge drops the write of its default mode, just before it would be put under remote control.

start: 2026-03-02T16:00Z
seed: 7621
homes: 2
stepMinutes: 5
horizon: 6
kappa: 0.2
batteries:
  - capacityKwh: 5
    maxChargeKw: 3
    maxDischargeKw: 3
    initialKwh: 0
    chargeEfficiency: 0.95
    dischargeEfficiency: 0.95
  - capacityKwh: 5
    maxChargeKw: 1
    maxDischargeKw: 1
    initialKwh: 0
    chargeEfficiency: 0.95
    dischargeEfficiency: 0.95
tube:
  - from: 2026-03-02T16:00:00.000Z
    lowerKw: 3
  - from: 2026-03-02T16:15:00.000Z
  - from: 2026-03-02T16:30:00.000Z
  - from: 2026-03-02T16:45:00.000Z
faults:
  - kind: grid-outage
    from: 2026-03-02T15:59:31.794Z
    minutes: 0.07013313451316208
    share: 1
  - kind: writes-ignored
    from: 2026-03-02T15:59:09.498Z
    minutes: 27.70910007180646
    homes:
      - 1
    share: 0.5
  - kind: extra-load
    from: 2026-03-02T16:02:41.078Z
    minutes: 32.315355041995645
    homes:
      - 2
    share: 1
    kw: 4
sites:
  - profile: solaredge
  - profile: solaredge
    backup: ignores
    exportCapKw: 0
households:
  - batteryExport: false
  - {}
steps: 9

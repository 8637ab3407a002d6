# A SolarEdge refuses half of all writes, its default mode among them.

start: 2026-03-02T16:00Z
seed: 9338
homes: 2
stepMinutes: 5
horizon: 6
kappa: 0.2
batteries:
  - capacityKwh: 10
    maxChargeKw: 1
    maxDischargeKw: 3
    initialKwh: 6
    chargeEfficiency: 0.95
    dischargeEfficiency: 0.95
  - capacityKwh: 5
    maxChargeKw: 1
    maxDischargeKw: 3
    initialKwh: 1.5
    chargeEfficiency: 0.95
    dischargeEfficiency: 0.95
tube:
  - from: 2026-03-02T16:00:00.000Z
    lowerKw: 3
  - from: 2026-03-02T16:15:00.000Z
    lowerKw: 3
  - from: 2026-03-02T16:30:00.000Z
  - from: 2026-03-02T16:45:00.000Z
    lowerKw: 3
faults:
  - kind: extra-load
    from: 2026-03-02T16:04:10.588Z
    minutes: 3.987699994817376
    homes:
      - 1
    share: 1
    kw: 2
  - kind: false-soc
    from: 2026-03-02T16:12:39.794Z
    minutes: 22.33676475752145
    homes:
      - 1
    share: 1
    percent: 0
  - kind: writes-refused
    from: 2026-03-02T15:59:51.266Z
    minutes: 34.2643448500894
    homes:
      - 2
    share: 0.5
  - kind: extra-pv
    from: 2026-03-02T16:19:51.106Z
    minutes: 6.850767745636404
    homes:
      - 1
    share: 1
    kw: 6
sites:
  - profile: sunspec
    taperPercent: 20
    meterRefreshSeconds: 30
  - profile: solaredge
    acLimitKw: 1.5
    floorPercent: 45
    loadSwingKw: 0.03
    meterRefreshSeconds: 10
households:
  - {}
  - exportLimitKw: 0
steps: 12

# A second battery pushes a Victron's trial far past its power, below the reserve.

start: 2026-06-02T11:00Z
seed: 3210
homes: 2
stepMinutes: 5
horizon: 6
kappa: 0.2
batteries:
  - capacityKwh: 10
    maxChargeKw: 1
    maxDischargeKw: 1
    initialKwh: 10
    chargeEfficiency: 0.95
    dischargeEfficiency: 0.95
  - capacityKwh: 5
    maxChargeKw: 3
    maxDischargeKw: 3
    initialKwh: 0
    chargeEfficiency: 0.95
    dischargeEfficiency: 0.95
tube:
  - from: 2026-06-02T11:00:00.000Z
  - from: 2026-06-02T11:15:00.000Z
  - from: 2026-06-02T11:30:00.000Z
    lowerKw: 3
  - from: 2026-06-02T11:45:00.000Z
    lowerKw: 3
faults:
  - kind: cold-battery
    from: 2026-06-02T11:24:15.298Z
    minutes: 10.745028942008503
    homes:
      - 1
    share: 1
    kw: 0
  - kind: power-cut
    from: 2026-06-02T11:04:06.054Z
    minutes: 0.055570349935442215
    share: 1
  - kind: other-controller
    from: 2026-06-02T11:19:17.797Z
    minutes: 15.703375421464443
    homes:
      - 1
    share: 1
  - kind: repeated-messages
    from: 2026-06-02T11:16:31.732Z
    minutes: 13.45023184362799
    share: 1
  - kind: extra-load
    from: 2026-06-02T11:01:31.896Z
    minutes: 8.148106972686946
    share: 1
    kw: 2
  - kind: extra-pv
    from: 2026-06-02T11:09:06.856Z
    minutes: 15.781668238341808
    share: 1
    kw: 1
sites:
  - profile: sunspec
    acLimitKw: 1.5
    meterRefreshSeconds: 10
    secondBattery:
      capacityKwh: 10
      maxKw: 1
  - profile: victron
    meterRefreshSeconds: 5
    secondBattery:
      capacityKwh: 10
      maxKw: 5
households:
  - batteryExport: false
  - reservePercent: 50
    importLimitKw: 2.5
steps: 10

data: homes.csv
start: 2025-06-02T12:00Z
steps: 2
horizon: 4
maxViolation: 0.1
forecast: perfect
batteries: [{ capacityKwh: 5, maxChargeKw: 2, maxDischargeKw: 2 }]
faults:
  - { kind: clock-jump, seconds: -60 }
  - { kind: lost-messages }
  - { kind: repeated-messages }
  - { kind: offline }
  - { kind: broker-down }
  - { kind: coordinator-down }
  - { kind: second-coordinator }
  - { kind: nonsense }
  - { kind: power-cut }
  - { kind: damaged-state }
  - { kind: inverter-silent }
  - { kind: absurd-readings }
  - { kind: writes-refused }
  - { kind: writes-ignored }
  - { kind: other-controller }

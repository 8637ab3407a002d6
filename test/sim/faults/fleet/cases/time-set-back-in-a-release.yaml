# A release holds when the clock of the coordinator is set back.
seed: 4282
stepMinutes: 5
homes:
  - { id: home-1, loadKw: -1, maxKw: 2, socPercent: 80, followMinutes: 120 }
  - { id: home-2, loadKw: -1, maxKw: 2, socPercent: 80, followMinutes: 120 }
aggregators: []
coordinators:
  - A
  - B
tube:
  - { from: 0, upperKw: -1.5 }
  - { from: 900, upperKw: -1.5 }
  - { from: 1800, lowerKw: 2.5 }
  - { from: 2700, upperKw: -1.5 }
gridPer: fleet
gridLimits: []
faults:
  - { on: B, kind: clock-jump, from: 870, until: 1800, seconds: 63000000 }
  - { on: home-2, kind: writes-refused, from: 127, share: 0.5 }
  - { on: grid, kind: server-down, from: 1484, until: 1503 }
  - { on: B, kind: stop, from: -100, until: 566 }
actions:
  - { at: 594, does: release, on: A }
  - { at: 894, does: resume, on: A }
  - { at: 991, does: release, on: A }

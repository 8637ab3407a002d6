# A plan that is made two years ahead must not make a silent home leave the fleet.
seed: 1
stepMinutes: 5
coordinators: [A]
aggregators: []
homes:
  - { id: home-1, loadKw: 1, maxKw: 3, socPercent: 20, followMinutes: 120 }
  - { id: home-2, loadKw: 1, maxKw: 3, socPercent: 20, followMinutes: 120 }
tube: [{ from: 0, lowerKw: 2.5 }]
gridPer: home
gridLimits: []
faults:
  - { on: home-2, kind: offline, from: 100 }
  - { on: A, kind: clock-jump, from: 130, until: 500, seconds: 63000000 }
actions: []

# An aggregator restarts and forgets a silent home. A jump of the coordinator's clock must not make it forget that home too.
seed: 1
stepMinutes: 5
coordinators: [A]
aggregators: [north]
homes:
  - { id: home-1, shard: north, loadKw: 1, maxKw: 3, socPercent: 80, followMinutes: 10 }
  - { id: home-2, shard: north, loadKw: 1, maxKw: 3, socPercent: 20, followMinutes: 20 }
tube: [{ from: 0, lowerKw: 2.5 }]
gridPer: home
gridLimits: []
faults:
  - { on: home-2, kind: inverter-silent, from: 100, share: 1 }
  - { on: north, kind: crash, from: 400, until: 410 }
  - { on: A, kind: clock-jump, from: 700, until: 1100, seconds: 63000000 }
actions: []

# An aggregator restarts while a home is offline and forced. The release must not count as confirmed.
seed: 1
stepMinutes: 5
coordinators: [A]
aggregators: [north]
homes:
  - { id: home-1, shard: north, loadKw: 1, maxKw: 3, socPercent: 20, followMinutes: 10 }
  - { id: home-2, shard: north, loadKw: 1, maxKw: 3, socPercent: 20, followMinutes: 120 }
tube: [{ from: 0, lowerKw: 2.5 }]
gridPer: home
gridLimits: []
faults:
  - { on: home-2, kind: offline, from: 100 }
  - { on: north, kind: crash, from: 200, until: 210 }
actions: [{ at: 400, does: release, on: A }]

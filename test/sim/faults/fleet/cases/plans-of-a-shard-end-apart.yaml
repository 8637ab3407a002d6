# The plans of a shard that cannot be reached end with its longest.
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
  - { on: north, kind: offline, from: 100 }
actions: [{ at: 200, does: release, on: A }]

# A home of a shard goes dark, and the coordinator goes on counting on its plan. That must raise an alarm.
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
  - { on: home-2, kind: power-cut, from: 100 }
actions: []

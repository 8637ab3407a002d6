# A takes over without knowing of an exclusion. It must not count that home by its last offer.
seed: 1
stepMinutes: 5
coordinators: [A, B]
standby: true
aggregators: []
homes:
  - { id: home-1, loadKw: 1, maxKw: 3, socPercent: 50, followMinutes: 10 }
  - { id: home-2, loadKw: 0.5, maxKw: 2, socPercent: 80, followMinutes: 20 }
tube: [{ from: 0, lowerKw: 2.5 }]
gridPer: home
gridLimits: []
faults:
  - { on: B, kind: stop, from: -100, until: -50 }
  - { on: A, kind: power-cut, from: 100, until: 900 }
  - { on: B, kind: crash, from: 800 }
actions: [{ at: 500, does: hold, id: home-2, hold: excluded, on: B }]

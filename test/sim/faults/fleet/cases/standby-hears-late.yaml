# All that a standby hears is late, so the polls that it overhears prove nothing about the age of a state.
seed: 452
stepMinutes: 5
homes:
  - { id: home-1, loadKw: -1, maxKw: 2, socPercent: 20, followMinutes: 10 }
  - { id: home-2, loadKw: 0.5, maxKw: 3, socPercent: 20, followMinutes: 120 }
aggregators: []
coordinators:
  - A
  - B
tube:
  - { from: 0, lowerKw: 2.5 }
  - { from: 900, upperKw: -1.5 }
  - { from: 1800, lowerKw: 2.5 }
  - { from: 2700, upperKw: -1.5 }
gridPer: home
gridLimits: []
faults:
  - { on: home-1, kind: other-controller, from: 138, until: 173, share: 0.1 }
  - { on: fleet broker, kind: broker-down, from: -40, until: -36 }
  - { on: home-1, kind: writes-refused, from: 1148, share: 1 }
  - { on: fleet broker, kind: broker-down, from: 1184, until: 1188 }
  - { on: B, kind: lost-messages, from: 2, until: 1800, share: 0.1 }
  - { on: B, kind: lost-messages, from: 440, share: 0.5 }
  - { on: home-2, kind: lost-messages, from: 916, until: 1179, share: 0.1 }
  - { on: A, kind: late-messages, from: 545, share: 1, seconds: 400 }
  - { on: B, kind: stop, from: -100, until: -85 }
actions:
  - { at: 180, does: release, on: B }
  - { at: 558, does: resume, on: B }

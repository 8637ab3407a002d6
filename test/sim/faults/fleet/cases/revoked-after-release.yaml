# A gateway that is revoked in a released fleet must send no test command.
seed: 2458
stepMinutes: 5
homes:
  - { id: home-1, loadKw: 1, maxKw: 3, socPercent: 50, followMinutes: 10 }
aggregators: []
coordinators:
  - A
tube:
  - { from: 0, lowerKw: 2.5 }
  - { from: 900, lowerKw: 2.5 }
  - { from: 1800, lowerKw: 2.5 }
  - { from: 2700, upperKw: -1.5 }
gridPer: fleet
gridLimits:
  - { published: 376, from: 376, until: 6376, side: export, kw: 0.5 }
  - { published: -3040, from: 560, until: 1160, side: export, kw: 0.5 }
faults:
  - { on: A, kind: stop, from: 748, until: 1512 }
  - { on: grid, kind: server-down, from: 127, until: 129 }
  - { on: home-1, kind: revoked, from: 461, until: 1179 }
  - { on: A, kind: power-cut, from: 544, until: 1701 }
  - { on: home-1, kind: other-controller, from: 158, share: 0.1 }
  - { on: home-1, kind: power-cut, from: 1273, until: 1317 }
  - { on: home-1, kind: lost-messages, from: 95, until: 98, share: 0.1 }
  - { on: grid, kind: server-down, from: 256, until: 286 }
actions:
  - { at: 284, does: release, on: A }
  - { at: 1146, does: resume, on: A }
  - { at: 469, does: upload, lowerKw: 4, upperKw: 9, per: fleet, on: A }

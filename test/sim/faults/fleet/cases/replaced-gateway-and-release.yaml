# A replaced gateway must not confirm a release while the lease of the last one still forces the battery.
seed: 1953
stepMinutes: 5
homes:
  - { id: home-1, loadKw: 0.5, maxKw: 2, socPercent: 20, followMinutes: 20 }
  - { id: home-2, loadKw: 1, maxKw: 3, socPercent: 50, followMinutes: 10 }
  - { id: home-3, loadKw: 1, maxKw: 3, socPercent: 50, followMinutes: 20 }
aggregators: []
coordinators:
  - A
  - B
tube:
  - { from: 0, upperKw: -1.5 }
  - { from: 900, upperKw: -1.5 }
  - { from: 1800, lowerKw: 2.5 }
  - { from: 2700, upperKw: -1.5 }
gridPer: home
gridLimits:
  - { published: -2598, from: 1002, until: 1602, side: export, kw: 0 }
faults:
  - { on: A, kind: crash, from: 562, until: 584 }
  - { on: home-1, kind: power-cut, from: 301, until: 326, losesState: true }
  - { on: A, kind: late-messages, from: 388, until: 697, share: 0.1, seconds: 400 }
  - { on: B, kind: power-cut, from: 560, until: 736 }
  - { on: home-2, kind: repeated-messages, from: 592, share: 0.5 }
  - { on: B, kind: stop, from: -100, until: 184 }
actions:
  - { at: 340, does: release, on: A }
  - { at: 547, does: edit, lowerKw: 3, per: home, on: A }
  - { at: 945, does: upload, upperKw: -1, per: home, on: B }
  - { at: 644, does: edit, lowerKw: 4, upperKw: 9, per: fleet, on: A }

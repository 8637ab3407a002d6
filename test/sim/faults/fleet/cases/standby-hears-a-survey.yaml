# A standby must not take the replies to the survey of the leader for a flood.
seed: 2663
stepMinutes: 5
homes:
  - { id: home-1, loadKw: 1, maxKw: 2, socPercent: 80, followMinutes: 20 }
  - { id: home-2, loadKw: -1, maxKw: 2, socPercent: 50, followMinutes: 20 }
  - { id: home-3, loadKw: 1, maxKw: 2, socPercent: 20, followMinutes: 120 }
aggregators: []
coordinators:
  - A
  - B
tube:
  - { from: 0, upperKw: -1.5 }
  - { from: 900, upperKw: -1.5 }
  - { from: 1800, lowerKw: 2.5 }
  - { from: 2700, lowerKw: 2.5 }
gridPer: fleet
gridLimits:
  - { published: 1160, from: 1160, until: 1760, side: import, kw: 0.5 }
faults:
  - { on: home-2, kind: repeated-messages, from: 1161, until: 1487, share: 1 }
  - { on: B, kind: stop, from: -100, until: -85 }
actions:
  - { at: 266, does: release, on: B }
  - { at: 275, does: resume, on: B }
  - { at: 213, does: edit, lowerKw: 4, upperKw: 9, per: fleet, on: A }
  - { at: 1420, does: survey, on: B }

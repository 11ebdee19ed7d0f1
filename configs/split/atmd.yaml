# One switch in several files. Names are shared by all of them.

node:
  name: pop-1

include: customers/*.yaml         # relative to this file

x-core: &core                     # x- keys are yours: a home for anchors
  interface: eth2
  peer_mac: "02:00:00:00:00:03"
  control_word: true

ports:
  access:
    pseudowire: {interface: eth1, in_label: 100, out_label: 200, peer_mac: "02:00:00:00:00:02"}
    rate: ds3
  north:
    pseudowire: {<<: *core, in_label: 101, out_label: 201}
  south:
    pseudowire: {<<: *core, in_label: 102, out_label: 202}

contracts:
  gold: {category: cbr, pcr: 2Mbit/s}

# An access switch with egress protection, OAM and a multipoint connection.

ports:
  core:
    pseudowire:
      interface: eth1
      vlan: 30
      in_label: 100
      out_label: 200
      next_hop: 192.0.2.1         # its Ethernet address is resolved and followed
      control_word: true
      sequence_numbers: true
      out_packing: 8              # up to 8 cells a frame,
      packing_wait: 2ms           # of which none waits longer than this
      traffic_class: {cbr: 5, rt-vbr: 4, nrt-vbr: 2}
      vlan_priority: {cbr: 5, rt-vbr: 4}
    rate: oc3
  dslam:
    pseudowire: {interface: eth2, in_label: 101, out_label: 201, peer_mac: "02:00:00:00:00:03"}
    rate: e3
    buffer: 25ms                  # how far it may run ahead of its rate
  spare:
    pseudowire: {interface: eth3, in_label: 102, out_label: 202, peer_mac: "02:00:00:00:00:04"}
    shutdown: true

contracts:
  voice: {category: cbr, pcr: 5000, cdvt: 250us}
  video: {category: rt-vbr, pcr: 4Mbit/s, scr: 2Mbit/s, mbs: 200}

connections:
  homes: {a: dslam/5/32-1023, b: core/5/32-1023, frame_discard: true}   # lose whole AAL5 frames, not cells
  tv: {a: core/0/500, leaves: [dslam/1/100-103, spare/1/100], contract: video}
  unpaid: {a: dslam/0/101, b: core/0/101, shutdown: true}               # sends AIS both ways
  pbx:
    a: dslam/0/100
    b: core/0/100
    contract: voice
    oam:
      a: {segment: end, send_cc: true, monitor_cc: true}                # watch the customer's line

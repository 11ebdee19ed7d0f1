# An edge switch between DSLAMs and a core, with every kind of contract.

node:
  name: edge-a                    # also names the dataplane's pins, so keep it
  point_code: 2-100-5             # or decimal; needed only for signalling
  socket: /run/atmd/atmd.sock
  socket_group: adm               # its members may use atmctl
  state_dir: /var/lib/atmd
  metrics: 127.0.0.1:9453         # or off
  metrics_connections: 10000      # how many connections have series of their own

ports:
  west:
    pseudowire:                   # RFC 4717 N-to-one cells over MPLS on Ethernet
      interface: eth1
      in_label: 100
      out_label: 200
      peer_mac: "02:00:00:00:00:02"
      control_word: true          # must match the peer
    rate: oc3                     # admission limit each way, and the most it sends
  backup:                         # shares eth1 with west
    pseudowire: {interface: eth1, vlan: 30, in_label: 102, out_label: 202, peer_mac: "02:00:00:00:00:04"}
    rate: e1
    overbooking: 1.5              # admit half as much again
  east:
    pseudowire: {interface: eth2, in_label: 101, out_label: 201, peer_mac: "02:00:00:00:00:03", control_word: true}
    rate: 600Mbit/s
    in_packing: 8                 # the peer packs 8 cells a frame, so allow for the jitter

contracts:                        # a bare rate is in cells/s
  voice:  {category: cbr, pcr: 5000, cdvt: 250us}
  video:  {category: rt-vbr, conformance: vbr.3, pcr: 10Mbit/s, scr: 4Mbit/s, mbs: 200, cdvt: 250us}
  office: {category: nrt-vbr, conformance: vbr.2, pcr: 2Mbit/s, scr: 512kbit/s, mbs: 100}
  older:  {category: cbr, pcr: 5000, pcr0: 4000, tagging: true}   # two peak rates
  bulk:   {category: abr, pcr: 20Mbit/s, mcr: 1000}
  down:   {category: ubr, pcr: 8Mbit/s}
  up:     {category: ubr, pcr: 1Mbit/s}

connections:
  dslam-7: {a: west/10, b: east/20, contract: video}              # port/VPI: a VPC
  mgmt:    {a: west/0/100, b: east/0/200, contract: voice}        # port/VPI/VCI: a VCC
  pbx:     {a: west/0/101, b: east/0/201, contract: older}
  archive: {a: west/0/102, b: east/0/202, contract: bulk}
  branch:  {a: backup/0/32, b: east/0/203, contract: office, upc: monitor}   # count violations, forward anyway
  homes:   {a: west/5/32-1023, b: east/6/32-1023, a_to_b: up, b_to_a: down}  # 992 VCCs, each policed alone

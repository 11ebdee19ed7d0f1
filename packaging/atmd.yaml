# yaml-language-server: $schema=/usr/share/atmswitch/atmd.schema.json
#
# The switch's configuration: see `man atmd.yaml`, which also says where the examples are.
#
#   atmctl check                   validates this file
#   systemctl enable --now atmd    starts the switch, now and at each boot
#   systemctl reload atmd          puts a change in force

node:
  name: atmswitch   # choose it before the first start: the dataplane is pinned under it

#ports:
#  west:
#    pseudowire: {interface: eth1, in_label: 100, out_label: 200, peer_mac: "02:00:00:00:00:02"}
#    rate: oc3
#  east:
#    pseudowire: {interface: eth2, in_label: 101, out_label: 201, peer_mac: "02:00:00:00:00:03"}
#    rate: oc3

#contracts:
#  video: {category: rt-vbr, conformance: vbr.3, pcr: 10Mbit/s, scr: 4Mbit/s, mbs: 200, cdvt: 250us}

#connections:
#  dslam-7: {a: west/10, b: east/20, contract: video}   # port/VPI
#  mgmt: {a: west/0/100, b: east/0/200}                 # port/VPI/VCI

# The least that switches cells: two ports, and one unpoliced channel between them.

ports:
  west:
    pseudowire: {interface: eth1, in_label: 100, out_label: 200, peer_mac: "02:00:00:00:00:02"}
  east:
    pseudowire: {interface: eth2, in_label: 101, out_label: 201, peer_mac: "02:00:00:00:00:03"}

connections:
  first: {a: west/0/100, b: east/0/200}   # port/VPI/VCI

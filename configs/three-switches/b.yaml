# The second of three switches in a row: a - b - c. It has no subscribers, and only passes calls on.

node: {name: b, point_code: 2, socket: /run/atmd/b.sock, state_dir: /var/lib/atmd/b, metrics: 127.0.0.1:9462}

ports:
  west: {pseudowire: {interface: b-west, in_label: 1012, out_label: 1021, peer_mac: "02:00:00:00:01:02"}, rate: oc3}
  east: {pseudowire: {interface: b-east, in_label: 1032, out_label: 1023, peer_mac: "02:00:00:00:03:02"}, rate: oc3}

signalling:
  links:
    to-a: {transport: tcp, listen: 127.0.0.1:2905}
    to-c: {transport: tcp, connect: 127.0.0.1:2906}
  peers:
    a:
      point_code: 1
      links: [to-a]
      paths:
        1: {at: west/1, bandwidth: 100000}
    c:
      point_code: 3
      links: [to-c]
      paths:
        1: {at: east/2, bandwidth: 50000, delay: 3ms}
  routes:
    "1": [a]
    "3": [c]
  cdvt_added: 100us                           # what this switch adds to each call's tolerance

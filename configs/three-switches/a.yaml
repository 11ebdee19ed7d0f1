# The first of three switches in a row: a - b - c. docs/signalling.md shows how to run them.
# Subscribers 1001 and 1002 are here, and every other number is sent to b.

node: {name: a, point_code: 1, socket: /run/atmd/a.sock, state_dir: /var/lib/atmd/a, metrics: 127.0.0.1:9461}

ports:
  access: {pseudowire: {interface: a-access, in_label: 100, out_label: 101, peer_mac: "02:00:00:00:01:00"}}
  east:   {pseudowire: {interface: a-east, in_label: 1021, out_label: 1012, peer_mac: "02:00:00:00:02:01"}, rate: oc3}

contracts:
  voice: {category: cbr, pcr: 5000, cdvt: 250us}
  video: {category: rt-vbr, conformance: vbr.3, pcr: 10Mbit/s, scr: 4Mbit/s, mbs: 200, cdvt: 250us}
  wide:  {category: cbr, pcr: 60000}          # fits between a and b, but not between b and c: cause 37

signalling:
  links:
    to-b: {transport: tcp, connect: 127.0.0.1:2905}
  peers:
    b:
      point_code: 2
      links: [to-b]
      paths:
        1: {at: east/1, bandwidth: 100000}    # b knows this path by the same VPCI, 1
  routes:
    default: [b]
  subscribers:
    "1001": {at: access/1}                    # each call gets a free VCI of this path
    "1002": {at: access/0/101}                # or always this VCC
  permanent_calls:
    backup: {from: "1002", to: "3002", contract: voice}   # placed at start, and again after any failure

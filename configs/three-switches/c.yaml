# The last of three switches in a row: a - b - c. Its subscribers answer in each of the four ways.

node: {name: c, point_code: 3, socket: /run/atmd/c.sock, state_dir: /var/lib/atmd/c, metrics: 127.0.0.1:9463}

ports:
  west:   {pseudowire: {interface: c-west, in_label: 1023, out_label: 1032, peer_mac: "02:00:00:00:02:03"}, rate: oc3}
  access: {pseudowire: {interface: c-access, in_label: 300, out_label: 301, peer_mac: "02:00:00:00:03:00"}}

contracts:
  voice: {category: cbr, pcr: 5000, cdvt: 250us}

signalling:
  links:
    to-b: {transport: tcp, listen: 127.0.0.1:2906}
  peers:
    b:
      point_code: 2
      links: [to-b]
      paths:
        1: {at: west/2, bandwidth: 50000, delay: 3ms}
  routes:
    "1": [b]
  subscribers:
    "3001": {at: access/1}
    "3002": {at: access/0/301}
    "3003": {at: access/3, answer_delay: 2s}
    "3004": {at: access/4, answer: manual}    # on atmctl call answer
    "3005": {at: access/5, answer: never}

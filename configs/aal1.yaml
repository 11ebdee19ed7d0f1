# Circuit emulation over AAL1. Each cell rate follows from the service.

ports:
  west:
    pseudowire: {interface: eth1, in_label: 100, out_label: 200, peer_mac: "02:00:00:00:00:02", control_word: true}
    rate: oc3
  east:
    pseudowire: {interface: eth2, in_label: 101, out_label: 201, peer_mac: "02:00:00:00:00:03", control_word: true}

connections:
  # A whole line: e1, ds1, e3 or ds3. Cells pass unchanged, and their faults are counted.
  leased-line: {a: west/1/32, b: east/1/32, aal1: e1}

  # 4 x 64 kbit/s with 20 octets in a cell, for less delay. A lost cell is replaced.
  pbx: {a: west/1/33, b: east/1/33, aal1: {timeslots: 4, partial_fill: 20, dummy_cells: true}}

  # Timeslots end on CESoPSN (RFC 5086), and a whole line on SAToP (RFC 4553).
  base-station:
    a: west/1/34
    aal1: {timeslots: 31}
    b: {cesopsn: {local: 192.0.2.1:50000, remote: 192.0.2.30:50000}}
  t1-tail:
    a: west/1/35
    aal1: ds1
    b: {satop: {local: 192.0.2.1:50001, remote: 192.0.2.30:50001}}

  # One timeslot may also end on RTP, here with 10 ms in each datagram sent.
  order-wire:
    a: west/1/36
    aal1: {timeslots: 1}
    b: {rtp: {local: 192.0.2.1:5006, remote: 192.0.2.20:6002, codec: pcmu, packet_octets: 80}}

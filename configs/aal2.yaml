# Voice channels switched between AAL2 paths, and one that ends on RTP.

ports:
  west:
    pseudowire: {interface: eth1, in_label: 100, out_label: 200, peer_mac: "02:00:00:00:00:02", control_word: true}
    rate: oc3
  east:
    pseudowire: {interface: eth2, in_label: 101, out_label: 201, peer_mac: "02:00:00:00:00:03", control_word: true}

contracts:
  voice: {category: cbr, pcr: 5000, cdvt: 10ms}

aal2_paths:
  # The contract polices the cells that arrive, and bounds what channels may reserve.
  # A part-filled cell waits at most timer_cu for more packets.
  iub-1: {at: west/0/40, contract: voice, timer_cu: 1ms}
  iub-2: {at: west/0/41, max_packet: 64, timer_cu: 0}

connections:
  # port/VPI/VCI/CID. east/0/50 is named nowhere else, so it is an unpoliced path with default settings.
  talk-1: {a: west/0/40/8, b: east/0/50/9}

  # Twenty channels, each admitted against its paths and policed.
  calls: {a: west/0/40/20-39, b: east/0/50/20-39, bit_rate: 64kbit/s}
  amr: {a: west/0/41/8, b: east/0/50/10, bit_rate: 12.4kbit/s, packet_octets: 31}

  # G.711 to and from a media gateway, 5 ms in each datagram sent.
  gateway:
    a: west/0/40/9
    b: {rtp: {local: 192.0.2.1:5004, remote: 192.0.2.20:6000, codec: pcma}}

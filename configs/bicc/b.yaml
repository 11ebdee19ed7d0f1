# The other interface serving node. Its circuits to east are on RTP: CIC 1 has these ports, and CIC 2 those two higher.

node: {name: b, point_code: 4, socket: /run/atmd/b.sock, state_dir: /var/lib/atmd/b, metrics: 127.0.0.1:9474}

ports:
  core: {udp: {local: 127.0.0.1:10043, remote: 127.0.0.1:10034}}

aal2_paths:
  voice: {at: core/0/41}

signalling:
  biwf:
    address: 47.0005.80ffe1000000f21a000b.000000000001.00
  links:
    to-a:     {transport: tcp, listen: 127.0.0.1:2924}
    to-relay: {transport: tcp, listen: 127.0.0.1:2934}
    to-east:  {transport: tcp, connect: 127.0.0.1:2945}
  peers:
    a: {protocol: bicc, point_code: 2, links: to-a, cics: 1-1000, bearer: aal2}
    east:
      protocol: isup
      point_code: 5
      links: to-east
      cics: 1-30
      media: {rtp: {local: 127.0.0.1:5100, remote: 127.0.0.1:6100}}
    relay-aal1: {protocol: bisup, point_code: 3, links: to-relay, paths: {1: {at: core/2}}}
    relay-aal2: {protocol: alcap, point_code: 3, links: to-relay, paths: {1: {aal2_path: voice}}}
  routes:
    1: a
    2: east
    47.0005: [relay-aal1, relay-aal2]

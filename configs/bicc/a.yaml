# An interface serving node: ISUP to west, BICC to b, and bearers through the relay.

node: {name: a, point_code: 2, socket: /run/atmd/a.sock, state_dir: /var/lib/atmd/a, metrics: 127.0.0.1:9472}

ports:
  west: {udp: {local: 127.0.0.1:10021, remote: 127.0.0.1:10012}}
  core: {udp: {local: 127.0.0.1:10023, remote: 127.0.0.1:10032}}

aal2_paths:
  voice: {at: core/0/40}

signalling:
  biwf:
    address: 47.0005.80ffe1000000f21a000a.000000000001.00
    hairpin: 127.0.0.1:20000      # joins west's AAL1 circuits to AAL2 bearers
  links:
    to-west:  {transport: tcp, listen: 127.0.0.1:2912}
    to-relay: {transport: tcp, connect: 127.0.0.1:2923}
    to-b:     {transport: tcp, connect: 127.0.0.1:2924}
  peers:
    west: {protocol: isup, point_code: 1, links: to-west, cics: 1-30, media: west/1/101}
    b:    {protocol: bicc, point_code: 4, links: to-b, cics: 1-1000, bearer: aal2}   # or aal1
    relay-aal1: {protocol: bisup, point_code: 3, links: to-relay, paths: {1: {at: core/1}}}
    relay-aal2: {protocol: alcap, point_code: 3, links: to-relay, paths: {1: {aal2_path: voice}}}
  routes:
    1: west
    2: b
    47.0005: [relay-aal1, relay-aal2]

# A bearer relay. It switches AAL1 circuits and AAL2 channels, and knows nothing of the calls on them.

node: {name: relay, point_code: 3, socket: /run/atmd/relay.sock, state_dir: /var/lib/atmd/relay, metrics: 127.0.0.1:9473}

ports:
  a: {udp: {local: 127.0.0.1:10032, remote: 127.0.0.1:10023}}
  b: {udp: {local: 127.0.0.1:10034, remote: 127.0.0.1:10043}}

aal2_paths:
  voice-a: {at: a/0/40}
  voice-b: {at: b/0/41}

signalling:
  links:
    to-a: {transport: tcp, listen: 127.0.0.1:2923}
    to-b: {transport: tcp, connect: 127.0.0.1:2934}
  peers:
    a-aal1: {protocol: bisup, point_code: 2, links: to-a, paths: {1: {at: a/1}}}
    a-aal2: {protocol: alcap, point_code: 2, links: to-a, paths: {1: {aal2_path: voice-a}}}
    b-aal1: {protocol: bisup, point_code: 4, links: to-b, paths: {1: {at: b/2}}}
    b-aal2: {protocol: alcap, point_code: 4, links: to-b, paths: {1: {aal2_path: voice-b}}}
  routes:
    47.0005.80ffe1000000f21a000a: [a-aal1, a-aal2]
    47.0005.80ffe1000000f21a000b: [b-aal1, b-aal2]

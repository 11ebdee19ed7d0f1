# The first of five switches in a row: west - a - relay - b - east. docs/bicc.md shows how to run them.
# An ISUP exchange. Its subscriber is on RTP, and its circuits to a are on AAL1.

node: {name: west, point_code: 1, socket: /run/atmd/west.sock, state_dir: /var/lib/atmd/west, metrics: 127.0.0.1:9471}

ports:
  trunk: {udp: {local: 127.0.0.1:10012, remote: 127.0.0.1:10021}}

signalling:
  links:
    to-a: {transport: tcp, connect: 127.0.0.1:2912}
  peers:
    a: {protocol: isup, point_code: 2, links: to-a, cics: 1-30, media: trunk/1/101}
  routes:
    default: a
  narrowband_subscribers:
    "1001":
      media: {rtp: {local: 127.0.0.1:5000, remote: 127.0.0.1:6000}}
      services: [clip, colp]

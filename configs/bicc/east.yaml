# An ISUP exchange that only signals. Its voice is for a media gateway, at the RTP ports that b sends to.

node: {name: east, point_code: 5, socket: /run/atmd/east.sock, state_dir: /var/lib/atmd/east, metrics: 127.0.0.1:9475}

signalling:
  links:
    to-b: {transport: tcp, listen: 127.0.0.1:2945}
  peers:
    b: {protocol: isup, point_code: 4, links: to-b, cics: 1-30}
  routes:
    default: b
  narrowband_subscribers:
    "2001": {lines: 30, services: clip}
    "2002": {forward_always: "2001"}

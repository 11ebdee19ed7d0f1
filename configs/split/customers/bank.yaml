# Included by ../atmd.yaml, which defines the ports and the gold contract.

connections:
  bank-main: {a: access/1/32, b: north/1/32, contract: gold}
  bank-spare:
    a: access/1/33
    b: south/1/32
    contract: {category: nrt-vbr, pcr: 2Mbit/s, scr: 256kbit/s, mbs: 50}   # used once, so written in place

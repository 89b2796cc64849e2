# Satellite phones transmit 21 MHz above the highest GLONASS channel. See docs/tutorials/resonators.md.
#   gnss-fe run scenarios/blocker-1627.yaml
#   gnss-fe export scenarios/blocker-1627.yaml --design one-zero --out one-zero.csv
name: A blocker at 1627 MHz

signals: [glonass-l1of, gps-l1ca]

limits:
  inter_channel_bias: 0.5 m
  insertion_loss: 1.5 dB
  return_loss: 15 dB
  rejection:
    - {from: 1427 MHz, to: 1518 MHz, at_least: 20 dB}
    - {from: 1626.5 MHz, to: 1660.5 MHz, at_least: 20 dB}

search: {types: [chebyshev1, generalized-chebyshev], orders: 4..5, unloaded_q: 1500}

designs:
  # Four resonators each, with the upper edge about as high as the mask allows.
  no-zero:
    type: chebyshev1
    order: 4
    ripple: 0.1 dB
    unloaded_q: 1500
    first_resonator: shunt
    bands: {from: 1574 MHz, to: 1610.5 MHz}
  one-zero:
    type: generalized-chebyshev
    order: 4
    return_loss: 16 dB
    zeros: [1627.8 MHz]
    unloaded_q: 1500
    bands: {from: 1574.3 MHz, to: 1621.1 MHz}

# The three ways to build a dual-band filter, on one specification.
name: Three architectures for L1 and L2

limits:
  insertion_loss: 2.5 dB
  rejection:
    - {from: 824 MHz, to: 960 MHz, at_least: 30 dB}
    - {from: 1427 MHz, to: 1470 MHz, at_least: 30 dB}
    - {from: 1750 MHz, to: 1785 MHz, at_least: 30 dB}

designs:
  bandpass-and-bandstop:
    - {name: wide band-pass, type: chebyshev1, order: 7, ripple: 0.1 dB, unloaded_q: 500,
       bands: [{from: 1190 MHz, to: 1640 MHz}]}
    - {name: band-stop, type: butterworth, order: 5, response: bandstop, unloaded_q: 500,
       bands: [{from: 1290 MHz, to: 1540 MHz}]}

  multiplexed:
    type: parallel
    branches:
      - {name: L2 filter, type: chebyshev1, order: 3, ripple: 0.1 dB, unloaded_q: 500,
         bands: [{from: 1212 MHz, to: 1272 MHz}]}
      - {name: L1 filter, type: chebyshev1, order: 3, ripple: 0.1 dB, unloaded_q: 500,
         bands: [{from: 1567 MHz, to: 1622 MHz}]}

  multi-frequency-resonators:
    type: chebyshev1
    order: 3
    ripple: 0.1 dB
    unloaded_q: 500
    bands: [{from: 1212 MHz, to: 1272 MHz}, {from: 1567 MHz, to: 1622 MHz}]

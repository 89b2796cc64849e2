# A whole L1 receiver, stage by stage. The report shows which stage spreads the channels most.
name: An L1 receiver from antenna to converter

signals: [glonass-l1of, gps-l1ca]

designs:
  as-built:
    - &antenna {name: antenna filter, type: chebyshev1, order: 2, ripple: 0.2 dB, unloaded_q: 300,
                bands: [{from: 1550 MHz, to: 1630 MHz}]}
    - &lna {name: LNA, type: gain, gain: 28 dB}
    - {name: cable, type: delay, delay: 50 ns, echo: -30 dB}
    - {name: SAW, type: measured, file: parts/saw-narrow.s2p}
    - {name: IF low-pass, type: butterworth, order: 5, response: lowpass, cutoff: 20 MHz, lo: 1590 MHz}

  reworked:
    - *antenna
    - *lna
    - {name: padded cable, type: delay, delay: 50 ns, echo: -50 dB}
    - {name: SAW, type: measured, file: parts/saw-wide.s2p}
    - {name: IF low-pass, type: bessel, order: 4, response: lowpass, cutoff: 30 MHz, lo: 1590 MHz}

# Amplifier first, or filter first? A tracker whose LTE modem transmits a few centimetres from the GNSS antenna.
# The parts and the levels are invented. docs/how-to/interference.md walks through this file.
name: Amplifier first, or filter first?

signals: [glonass-l1of, gps-l1ca]

link: {signal_power: -130 dBm, antenna_temperature: 130 K}
interference:                 # at the GNSS antenna
  - {name: band 3, center: 1712.7 MHz, width: 5 MHz, power: -22 dBm}
  - {name: band 2, center: 1852.5 MHz, width: 5 MHz, power: -35 dBm}
  - {name: band 13, center: 782 MHz, width: 9 MHz, power: -25 dBm}

limits:
  cn0_loss: 3.5 dB
  desensitization: 1 dB
  blocking:
    - {band: LTE 13 uplink, at_least: -20 dBm}
    - {band: LTE 3 uplink, at_least: -15 dBm}

designs:
  # The least noise, and the LNA meets the modem unprotected.
  amplifier-first:
    - &lna {name: LNA, type: gain, gain: 18 dB, noise_figure: 0.8 dB, input_p1db: -12 dBm, iip3: -2 dBm, iip2: 20 dBm}
    - &filter {name: filter, type: chebyshev1, order: 4, ripple: 0.1 dB, unloaded_q: 500,
               bands: {from: 1564 MHz, to: 1624 MHz}}
    - &chip {name: chip, type: gain, gain: 30 dB, noise_figure: 4 dB, input_p1db: -35 dBm, iip3: -25 dBm, iip2: 10 dBm}

  # Safe, and all of the filter's loss is noise.
  filter-first: [*filter, *lna, *chip]

  # Two resonators ahead of the LNA are enough to protect it.
  preselector:
    - {name: preselector, type: butterworth, order: 2, unloaded_q: 500, bands: {from: 1550 MHz, to: 1640 MHz}}
    - *lna
    - *filter
    - *chip

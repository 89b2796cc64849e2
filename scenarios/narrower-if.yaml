# What does a narrower IF cost? One receiver, with three widths of its IF filter.
# The parts are invented. docs/how-to/noise.md walks through this file.
name: What does a narrower IF cost?

signals: [gps-l1ca, galileo-e1]
receiver: {discriminator: early-late-power, spacing: 0.1, bandwidth: 24 MHz, loop_bandwidth: 1 Hz}

link: {signal_power: -130 dBm, antenna_temperature: 130 K}
multipath: {level: -6 dB, up_to: 450 m}

limits:
  cn0_loss: 3 dB
  code_noise: 0.5 m
  multipath_error: 12 m

designs:
  if-18-mhz:
    - &lna {name: LNA, type: gain, gain: 30 dB, noise_figure: 1 dB}
    - &if {name: IF filter, type: butterworth, order: 5, lo: 1505.42 MHz, bands: {center: 70 MHz, width: 18 MHz}}
  if-9-mhz: [*lna, {<<: *if, bands: {center: 70 MHz, width: 9 MHz}}]
  if-4-mhz: [*lna, {<<: *if, bands: {center: 70 MHz, width: 4.2 MHz}}]

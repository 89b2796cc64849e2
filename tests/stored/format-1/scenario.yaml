# Stored with format 1, and never to be edited. The data files are synthetic.
format: 1
name: Format 1
signals:
  - {signal: glonass-l1of, channels: -7..6}
  - {signal: glonass-l2of, channels: [-4, 0, 1, 5], receiver: {spacing: 0.2}}
  - gps-l1ca
  - {name: own, carrier: 1590 MHz, chip_rate: 1 MHz, modulation: "BOC(1,1)", channel_spacing: 1 MHz, channels: 0..1}
receiver: {discriminator: early-late-coherent, spacing: 0.1, bandwidth: 16 MHz}
limits:
  inter_channel_bias: 1 ns
  iono_free_bias: 1 m
  insertion_loss: 2 dB
  position_error: 0.5 m
  delay_asymmetry: 0.2
  rejection: [{from: 1710 MHz, to: 1785 MHz, at_least: 20 dB}]
position:
  site: {latitude: 48, longitude: 11, height: 500 m}
  elevation_mask: 5
  interval: 1 h
  orbits: nominal
  channels: {R01: 0}
tolerance: {temperatures: [-40 C, 25 C], trials: 20, seed: 3}
search: {types: [butterworth], orders: 2..3, unloaded_q: 400, seed: 2}
designs:
  chain:
    - type: elliptic
      name: front
      order: 3
      ripple: 0.2 dB
      attenuation: 30 dB
      unloaded_q: 900
      transmission_zeros: midway
      bands: [{from: 1210 MHz, to: 1270 MHz}, {center: 1590 MHz, width: 70 MHz}]
      drift: -10 ppm/K
      center_tolerance: 200 ppm
      width_tolerance: 1 %
    - {type: delay, delay: 20 ns, echo: -40 dB}
    - {type: gain, gain: 10 dB}
    - {type: allpass, sections: [{center: 1600 MHz, q: 20}]}
    - {type: fir, file: taps.csv}
  branched:
    type: parallel
    branches:
      - {type: bessel, order: 3, response: lowpass, cutoff: 25 MHz, lo: 1240 MHz}
      - type: measured
        file: part.csv
        outside: blocked
        aperture: 10 MHz
        columns: {frequency: 1, magnitude: 2, group_delay: 3}
        units: {frequency: MHz, magnitude: dB, group_delay: ns}

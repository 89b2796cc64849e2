# A gnss-fe scenario. Run it with:  gnss-fe run THIS-FILE
# Quantities carry their units. Only `designs` is required.
name: My L1/L2 front end

# `gnss-fe signals` lists the catalogue. GLONASS takes channels -7..6 unless you say otherwise.
signals:
  - glonass-l1of
  - {signal: glonass-l2of, channels: -7..6}
  - gps-l1ca
  - gps-l2c

receiver:
  discriminator: early-late-power   # or early-late-coherent, double-delta
  spacing: 0.1                      # early to late, in chips
  bandwidth: 24 MHz                 # two-sided, about each carrier

# link: {signal_power: -130 dBm, antenna_temperature: 130 K}
# multipath: {level: -6 dB, up_to: 450 m}
# interference:                     # at the antenna. Give each amplifier its input_p1db, iip2 and iip3
#   - {name: modem, center: 1712.7 MHz, width: 5 MHz, power: -32 dBm}

limits:
  inter_channel_bias: 0.3 m         # peak to peak over a GLONASS signal's channels; or in ns
  insertion_loss: 2 dB              # at every carrier
  rejection:
    - {from: 1710 MHz, to: 1785 MHz, at_least: 20 dB}
  # iono_free_bias: 1 m
  # position_error: 0.5 m           # horizontal, 95 %
  # noise_figure: 2 dB
  # cn0_loss: 3 dB
  # multipath_error: 16 m
  # desensitization: 1 dB
  # blocking: [{from: 1626.5 MHz, to: 1660.5 MHz, at_least: -30 dBm}]
  # return_loss: 10 dB              # at the input, of a part or of a filter with its `first_resonator`
  # delay_drift: 1 ns               # over the temperatures below
  # yield: 95 %                     # of units, at all those temperatures

# position:
#   site: {latitude: 59.97, longitude: 30.32, height: 20 m}
#   clocks: per-system              # or one, for GPS and GLONASS together
#   orbits: nominal                 # or SP3 or RINEX navigation files

# With `drift`, `center_tolerance` or `width_tolerance` on a stage:
# tolerance: {temperatures: [-40 C, 25 C, 85 C], trials: 2000}

# What `gnss-fe design` may choose from. A generalized Chebyshev filter has its zeros placed against the mask.
search:
  types: [butterworth, bessel, chebyshev1, chebyshev2, elliptic, generalized-chebyshev]
  orders: 2..6

# A name, then one stage or a list of stages.
designs:
  narrow:
    type: butterworth               # or bessel, chebyshev1, chebyshev2, elliptic
    order: 3
    bands:
      - {from: 1215 MHz, to: 1254 MHz}
      - {from: 1559 MHz, to: 1610 MHz}
  wide:
    - type: chebyshev1
      order: 3
      ripple: 0.1 dB
      unloaded_q: 400
      # first_resonator: shunt      # or series: it then reflects, as a real filter does
      bands:
        - {center: 1244 MHz, width: 70 MHz}
        - {center: 1596 MHz, width: 60 MHz}
    - {type: delay, delay: 20 ns}
  # vendor-part: {type: measured, file: parts/saw.s2p}   # relative to this file

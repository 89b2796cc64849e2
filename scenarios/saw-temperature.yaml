# SAW-like parts from -40 to +85 C. The figures are invented, and are no vendor's.
name: SAW-like filters over temperature and production

signals: [glonass-l1of, gps-l1ca]
limits: {inter_channel_bias: 0.3 m}
tolerance: {temperatures: [-40 C, 25 C, 85 C], trials: 2000, seed: 1}

designs:
  narrow-saw: &saw
    type: chebyshev1
    order: 4
    ripple: 0.2 dB
    unloaded_q: 900
    bands: [{from: 1563 MHz, to: 1612 MHz}]
    drift: -35 ppm/K
    center_tolerance: 400 ppm
    width_tolerance: 1 %

  narrow-compensated-saw:
    <<: *saw
    drift: -4 ppm/K

  wide-saw:
    <<: *saw
    bands: [{from: 1560 MHz, to: 1632 MHz}]

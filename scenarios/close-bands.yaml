# GPS L1 and GLONASS L1 lie 26 MHz apart. In passbands of their own, they are closer than k = 2,
# where the paper expects distortion.
name: GPS L1 and GLONASS L1 in separate passbands

signals: [glonass-l1of, gps-l1ca]

designs:
  split-16-mhz:               # k = 1.64
    type: butterworth
    order: 3
    bands: &split
      - {center: 1575.42 MHz, width: 16 MHz}
      - {center: 1601.72 MHz, width: 16 MHz}

  split-22-mhz:               # k = 1.2
    type: butterworth
    order: 3
    bands:
      - {center: 1575.42 MHz, width: 22 MHz}
      - {center: 1601.72 MHz, width: 22 MHz}

  split-bessel: {type: bessel, order: 3, bands: *split}

  # For comparison: both signals in one passband.
  one-band:
    type: butterworth
    order: 3
    bands: [{from: 1562 MHz, to: 1628 MHz}]

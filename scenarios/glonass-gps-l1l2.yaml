# The main example: seven candidates for the front end of a dual-band GLONASS and GPS receiver.
name: Dual-band L1/L2 receiver

signals: [glonass-l1of, glonass-l2of, gps-l1ca, gps-l2c]
receiver: {discriminator: early-late-power, spacing: 0.1, bandwidth: 24 MHz}

limits:
  inter_channel_bias: 0.3 m
  insertion_loss: 2.5 dB
  rejection:                  # mobile networks on either side of L1, and satellite phones just above it
    - {from: 1427 MHz, to: 1500 MHz, at_least: 30 dB}
    - {from: 1626.5 MHz, to: 1660.5 MHz, at_least: 20 dB}
    - {from: 1710 MHz, to: 1785 MHz, at_least: 30 dB}

designs:
  # The obvious choice: passbands that just hold the signals. GLONASS sits on their upper slopes.
  butterworth-3:
    type: butterworth
    order: 3
    unloaded_q: 600
    bands: &tight
      - {from: 1215 MHz, to: 1254 MHz}
      - {from: 1559 MHz, to: 1610 MHz}

  elliptic-5:
    {type: elliptic, order: 5, ripple: 0.5 dB, attenuation: 40 dB, unloaded_q: 1500, bands: *tight}

  # Flat delay, paid for in loss at the band edges.
  bessel-4: {type: bessel, order: 4, unloaded_q: 600, bands: *tight}

  # Wider passbands, moved so that the GLONASS channels lie where the delay is flat. They let the phones in.
  butterworth-4-centred:
    type: butterworth
    order: 4
    unloaded_q: 600
    bands:
      - {center: 1245 MHz, width: 64 MHz}
      - {center: 1596 MHz, width: 66 MHz}

  chebyshev-4-wide:
    type: chebyshev1
    order: 4
    ripple: 0.1 dB
    unloaded_q: 600
    bands:
      - {from: 1210 MHz, to: 1282 MHz}
      - {from: 1564 MHz, to: 1622 MHz}

  # Hardly any bias, and hardly any filtering.
  butterworth-2-wide:
    type: butterworth
    order: 2
    unloaded_q: 600
    bands:
      - {center: 1240 MHz, width: 80 MHz}
      - {center: 1600 MHz, width: 100 MHz}

  # Wide enough for a flat delay, with a transmission zero on the phones.
  chebyshev-5-zero:
    type: generalized-chebyshev
    order: 5
    return_loss: 16 dB
    zeros: [1628 MHz]
    unloaded_q: 1500
    bands:
      - {from: 1215 MHz, to: 1290 MHz}
      - {from: 1571 MHz, to: 1621 MHz}

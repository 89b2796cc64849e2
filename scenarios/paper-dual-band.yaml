# The examples of S. A. Kershis's paper: two bands of 50 MHz, the lower at 500 MHz, k widths apart.
# The edges are exact, but for k = 1: exact bands that touch are simply one band, so there the
# transform is as the paper prints it, with a transmission zero between the bands.
name: The paper's dual-band filters

signals: []                   # a study of filters alone

designs:
  cauer-k1:
    type: cauer-ideal
    attenuation: 3.345 Np
    transmission_zeros: midway
    bands: &k1 [{center: 500 MHz, width: 50 MHz}, {center: 550 MHz, width: 50 MHz}]
  cauer-k1.5:
    type: cauer-ideal
    attenuation: 3.345 Np
    bands: &k1_5 [{center: 500 MHz, width: 50 MHz}, {center: 575 MHz, width: 50 MHz}]
  cauer-k2:
    type: cauer-ideal
    attenuation: 3.345 Np
    bands: &k2 [{center: 500 MHz, width: 50 MHz}, {center: 600 MHz, width: 50 MHz}]
  cauer-k5:
    type: cauer-ideal
    attenuation: 3.345 Np
    bands: &k5 [{center: 500 MHz, width: 50 MHz}, {center: 750 MHz, width: 50 MHz}]

  butterworth-k1: {type: butterworth-asymptotic, order: 3, transmission_zeros: midway, bands: *k1}
  butterworth-k1.5: {type: butterworth-asymptotic, order: 3, bands: *k1_5}
  butterworth-k2: {type: butterworth-asymptotic, order: 3, bands: *k2}
  butterworth-k5: {type: butterworth-asymptotic, order: 3, bands: *k5}

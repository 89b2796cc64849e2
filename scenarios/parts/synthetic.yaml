# The source of the synthetic Touchstone files beside it, which stand in for a vendor's:
#   gnss-fe export synthetic.yaml --design saw-narrow --from 1500MHz --to 1700MHz --step 500kHz --out saw-narrow.s2p
name: Synthetic SAW-like parts

signals: [glonass-l1of, gps-l1ca]

designs:
  saw-narrow:
    - {type: elliptic, order: 5, ripple: 0.3 dB, attenuation: 45 dB, unloaded_q: 1500,
       bands: [{from: 1560 MHz, to: 1611 MHz}]}
    - {type: delay, delay: 12 ns}
  saw-wide:
    - {type: elliptic, order: 4, ripple: 0.1 dB, attenuation: 40 dB, unloaded_q: 1500,
       bands: [{from: 1556 MHz, to: 1634 MHz}]}
    - {type: delay, delay: 12 ns}

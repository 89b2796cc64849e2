# A SAW filter as it is built: behind an antenna's filter and a cable, with an inductor to match each port.
# The figures are invented, and the data files synthetic. docs/tutorials/board.md is about this board.
name: A SAW filter on its board

signals: [glonass-l1of, gps-l1ca]
limits: {inter_channel_bias: 0.3 m, yield: 98 %}
tolerance: {trials: 2000}

designs:
  as-built:
    - &antenna {name: antenna filter, type: circuit, file: parts/antenna-filter.cir, tolerances: {L: 0.05 %, C: 0.05 %}}
    - &cable {name: cable, type: line, length: 1 m, velocity_factor: 0.66, loss: 0.6 dB, tolerance: 0.1 %}
    - &input {name: input inductor, type: shunt, inductance: 6.2 nH, q: 60, tolerance: 5 %}
    - &saw {name: SAW, type: measured, file: parts/saw-unmatched.s2p}
    - &output {name: output inductor, type: shunt, inductance: 6.2 nH, q: 60, tolerance: 5 %}

  tighter-output: [*antenna, *cable, *input, *saw, {<<: *output, tolerance: 1 %}]

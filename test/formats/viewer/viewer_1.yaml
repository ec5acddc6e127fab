format: 1
decimals: 4
order: rzxz
keep: rotation
matrix: matrix
show_vector: false
vector_value: [1.0, 1.0, 1.0]
vector_frame: body
vector_colour: [1.0, 2.0, 3.0]
speeds: [0.0, 30.0, 0.0]
motion: continuous
from_form: euler
from_order: sxyz
to_form: wxyz
to_order: rzyx
unit: degrees
tolerance: 1.0e-07
body: vehicle
major_axis: x
proportions: [1.0, 1.0, 1.0]
show_fixed_axes: true
show_body_axes: true
show_rotation_axis: true
pace: delay
rate_hz: 30.0
delay_ms: 100.0
listen_port: 9870
timeout_s: 10.0

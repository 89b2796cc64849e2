"""How large an input may be. docs/limits.md lists these, and a test keeps it true."""

SCENARIO_BYTES = 1_000_000
DATA_FILE_BYTES = 64_000_000  # after decompression
DATA_FILE_LINES = 2_000_000
LINE_CHARACTERS = 1_000_000
YAML_DEPTH = 32
YAML_VALUES = 100_000  # after aliases are expanded
NAME_CHARACTERS = 200

DESIGNS = 200
STAGES = 64  # in one design, branches included
ORDER = 30
ROOTS = 128  # poles, or zeros
BANDS = 16
ALLPASS_SECTIONS = 64
FIR_TAPS = 1_024
SIGNALS = 64
CHANNELS = 64
REJECTION_RANGES = 64  # and as many of `blocking`
INTERFERENCE_SOURCES = 16

PORTS = 64
MEASURED_POINTS = 500_000
SWEPT_PARAMETERS = 64
RUNS = 10_000  # of a parameter sweep, in one data file
LOT_FILES = 10_000
EPOCHS = 50_000
ORBIT_FILES = 64
TEMPERATURES = 32
TRIALS = 1_000_000
SWEEP_POINTS = 2_500
TUNED_PARAMETERS = 16
REQUEST_BYTES = 256_000  # to the live page's server

NETLIST_BYTES = 8_000_000
NETLIST_CARDS = 100_000  # with the included files
INCLUDED_FILES = 64
NETLIST_DEPTH = 32  # of subcircuits, and of brackets
PARAMETER_DEPTH = 100
FORMULA_CHARACTERS = 1_000
CIRCUIT_ELEMENTS = 2_000  # after subcircuits are expanded
CIRCUIT_OPERATIONS = 100_000

OBSERVATION_BYTES = 2_000_000_000  # after decompression; a day of all systems at 1 Hz has about 1,000,000,000
OBSERVATION_LINES = 50_000_000
OBSERVATION_HEADER_LINES = 10_000
OBSERVATION_TYPES = 200  # of one system
OBSERVATION_EPOCHS = 1_000_000
OBSERVED_CODES = 250_000_000  # epochs times satellites times codes
CALIBRATION_ROWS = 1_000_000

"""How large an input may be. docs/reference/limits.md is generated from these."""

SCENARIO_BYTES = 1_000_000
"""Bytes of a scenario."""
DATA_FILE_BYTES = 64_000_000
"""Bytes of a data file, after decompression."""
DATA_FILE_LINES = 2_000_000
"""Lines of a file."""
LINE_CHARACTERS = 1_000_000
"""Characters in a line."""
YAML_DEPTH = 32
"""Levels of YAML nesting."""
YAML_VALUES = 100_000
"""YAML values, with the aliases expanded."""
NAME_CHARACTERS = 200
"""Characters in a name."""

DESIGNS = 200
"""Designs."""
STAGES = 64
"""Stages in a design, branches included."""
ORDER = 30
"""Order of a filter."""
ROOTS = 128
"""Poles, or zeros, of a stage."""
BANDS = 16
"""Bands of a filter."""
ALLPASS_SECTIONS = 64
"""Sections of an all-pass."""
FIR_TAPS = 1_024
"""Taps of a FIR."""
SIGNALS = 64
"""Signals."""
CHANNELS = 64
"""Channels of a signal."""
REJECTION_RANGES = 64
"""Ranges of the rejection mask, or of the blocking mask."""
INTERFERENCE_SOURCES = 16
"""Sources of interference."""

PORTS = 64
"""Ports of a Touchstone file."""
MEASURED_POINTS = 500_000
"""Points of a measured trace, or of an export."""
SWEPT_PARAMETERS = 64
"""Swept parameters in one dataset."""
RUNS = 10_000
"""Runs of a parameter sweep in one data file."""
LOT_FILES = 10_000
"""Files of a lot, at one temperature."""
EPOCHS = 50_000
"""Epochs at which the position is solved."""
ORBIT_FILES = 64
"""Orbit files."""
TEMPERATURES = 32
"""Temperatures."""
TRIALS = 1_000_000
"""Monte Carlo trials."""
SWEEP_POINTS = 2_500
"""Points of a parameter sweep."""
TUNED_PARAMETERS = 16
"""Parameters that are tuned at once."""
REQUEST_BYTES = 256_000
"""Bytes of a request to the live page's server."""

NETLIST_BYTES = 8_000_000
"""Bytes of a netlist, or of a file that it includes."""
NETLIST_CARDS = 100_000
"""Statements of a netlist, with its included files."""
INCLUDED_FILES = 64
"""Files that a netlist includes."""
NETLIST_DEPTH = 32
"""Levels of subcircuits, or of brackets in a value."""
PARAMETER_DEPTH = 100
"""Parameters that depend on one another in a chain."""
FORMULA_CHARACTERS = 1_000
"""Characters in a netlist's value."""
CIRCUIT_ELEMENTS = 2_000
"""Elements of a circuit, with subcircuits and parasitics expanded."""
CIRCUIT_OPERATIONS = 100_000
"""Multiplications to solve a circuit at one frequency."""

OBSERVATION_BYTES = 2_000_000_000
"""Bytes of a RINEX observation file, after decompression."""
OBSERVATION_LINES = 50_000_000
"""Lines of an observation file."""
OBSERVATION_HEADER_LINES = 10_000
"""Lines of an observation file's header."""
OBSERVATION_TYPES = 200
"""Observation types of one system."""
OBSERVATION_EPOCHS = 1_000_000
"""Epochs and events of an observation file."""
OBSERVED_CODES = 250_000_000
"""An observation file's epochs, times its GPS and GLONASS satellites, times their codes."""
CALIBRATION_ROWS = 1_000_000
"""Rows of a calibration table."""

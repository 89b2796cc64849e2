"""The one front door. Each name that is imported here is public, as `gnss_fe.NAME`, and stays."""

from gnss_fe.errors import InputError as InputError
from gnss_fe.report.outcome import Outcome as Outcome
from gnss_fe.report.result import Result as Result
from gnss_fe.scenario.load import load_scenario as load_scenario
from gnss_fe.scenario.make import make_scenario as make_scenario
from gnss_fe.scenario.model import Scenario as Scenario
from gnss_fe.scenario.schema import scenario_schema as scenario_schema
from gnss_fe.scenario.write import write_template as write_template
from gnss_fe.studies.correction.call import Correction as Correction, correct as correct
from gnss_fe.studies.preview.call import preview as preview
from gnss_fe.studies.run import analyze as analyze
from gnss_fe.studies.search.call import Search as Search, search as search
from gnss_fe.studies.sweep.call import Sweep as Sweep, sweep as sweep
from gnss_fe.studies.tuning.call import Tuning as Tuning, tune as tune
from gnss_fe.tools.apply.call import Applied as Applied, apply as apply
from gnss_fe.tools.calibrate.call import Calibrated as Calibrated, calibrate as calibrate
from gnss_fe.tools.catalogue import signal_catalogue as signal_catalogue
from gnss_fe.tools.export.call import export as export
from gnss_fe.tools.measure.call import Measurement as Measurement, measure as measure

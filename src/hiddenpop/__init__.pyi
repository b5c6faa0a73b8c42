# Written by docs/build_api.py.
from hiddenpop.errors import HiddenpopError as HiddenpopError
from hiddenpop.errors import InputError as InputError
from hiddenpop.estimation.api import compare as compare
from hiddenpop.estimation.api import estimate as estimate
from hiddenpop.estimation.api import weights as weights
from hiddenpop.methods.age_bias.reweighting import age_bias as age_bias
from hiddenpop.methods.cascade.cascade import cascade as cascade
from hiddenpop.methods.cleaning.comparison import compare_samples as compare_samples
from hiddenpop.methods.cleaning.rules import Cleaning as Cleaning
from hiddenpop.methods.cleaning.rules import clean as clean
from hiddenpop.methods.diagnostics.diagnose import diagnose as diagnose
from hiddenpop.methods.indicators.indicators import indicators as indicators
from hiddenpop.methods.partners.distributions import acts as acts
from hiddenpop.methods.partners.ego_networks import egos as egos
from hiddenpop.methods.partners.mixing_patterns import mixing as mixing
from hiddenpop.methods.partners.reproduction import r0 as r0
from hiddenpop.methods.planning.plan import plan as plan
from hiddenpop.methods.regression.regress import regress as regress
from hiddenpop.methods.sensitivity.scenarios import sensitivity as sensitivity
from hiddenpop.methods.size.size import size as size
from hiddenpop.methods.trend.trend import trend as trend
from hiddenpop.report.plot import plot as plot
from hiddenpop.results import Note as Note
from hiddenpop.results import Outputs as Outputs
from hiddenpop.results import Result as Result
from hiddenpop.study.agents import agents_calibrate as agents_calibrate
from hiddenpop.study.agents import agents_new as agents_new
from hiddenpop.study.agents import agents_run as agents_run
from hiddenpop.study.demo.demo import demo as demo
from hiddenpop.study.export.api import export as export
from hiddenpop.study.impact import impact_new as impact_new
from hiddenpop.study.impact import impact_run as impact_run
from hiddenpop.study.outputs import analyze as analyze
from hiddenpop.survey.reading import read_survey as read_survey
from hiddenpop.survey.survey import Survey as Survey

__version__: str

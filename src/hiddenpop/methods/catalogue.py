"""The one list of methods, in the order of a report. docs/contributing.md says how to add one."""

from hiddenpop.methods.age_bias.options import AGE_BIAS
from hiddenpop.methods.areas.options import EXTRAPOLATE
from hiddenpop.methods.cascade.options import CASCADE
from hiddenpop.methods.cleaning.options import CLEAN
from hiddenpop.methods.incidence.options import INCIDENCE
from hiddenpop.methods.indicators.options import INDICATORS
from hiddenpop.methods.infection.options import INFECTION
from hiddenpop.methods.partners.options import ACTS, EGOS, MIXING, R0
from hiddenpop.methods.planning.options import PLAN
from hiddenpop.methods.regression.options import REGRESS
from hiddenpop.methods.sensitivity.options import SENSITIVITY
from hiddenpop.methods.size.options import SIZE
from hiddenpop.methods.trend.options import TREND

METHODS = (
    CLEAN,
    CASCADE,
    INDICATORS,
    INCIDENCE,
    INFECTION,
    TREND,
    REGRESS,
    ACTS,
    R0,
    MIXING,
    EGOS,
    SENSITIVITY,
    AGE_BIAS,
    SIZE,
    EXTRAPOLATE,
    PLAN,
)

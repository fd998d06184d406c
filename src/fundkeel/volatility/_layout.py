"""Where the kernels find things in the few arrays that they share.

Every model uses one parameter vector, `theta`, with a slot for each parameter of any model. A slot that a
model lacks holds a neutral value, so the estimate of a smaller model is a ready start for a larger one.
The kernels see returns of about unit size, and slots hold what is easiest to optimise.
"""

MOST_MEAN_LAGS = 5
MOST_VARIANCE_LAGS = 2

# Slots of theta.
MU = 0
D_MEAN = 1
AR = 2  # partial autocorrelations, so that a box keeps the roots outside the unit circle
MA = AR + MOST_MEAN_LAGS
OMEGA = MA + MOST_MEAN_LAGS  # omega / (1 - beta) in the long-memory models
ALPHA = OMEGA + 1  # phi in the long-memory models
BETA = ALPHA + MOST_VARIANCE_LAGS
D = BETA + MOST_VARIANCE_LAGS
LOG_ALPHA = D + 1
GAMMA = LOG_ALPHA + 1
DELTA = GAMMA + MOST_VARIANCE_LAGS
INVERSE_NU = DELTA + 1
LOG_XI = INVERSE_NU + 1
SLOTS = LOG_XI + 1

# Entries of `spec`, which describes the model. Its flags are 0 or 1.
RECURSION = 0
POWER = 1
FRACTIONAL = 2
AR_LAGS = 3
MA_LAGS = 4
STUDENT = 5
POSITIVE_WEIGHTS = 6
UNIT_PERSISTENCE = 7  # alpha + beta <= 1
PRESAMPLE = 8  # a fixed variance, or 0 for the sample's mean
SMOOTHING = 9  # rounds off the cusp of a power model while the search is far from its end
SECOND_LAGS = 10
CUSPS = 11  # the likelihood has no derivative in the mean where a residual is zero
SPEC_SIZE = 12

# Values of spec[RECURSION].
SHORT_MEMORY = 0
LONG_MEMORY = 1
EXPONENTIAL = 2

# Rows of `work`, which has a column for each day and one for tomorrow. BY_X is d loglik / d x.
RETURNS = 0
RESIDUAL = 1
NEWS = 2  # x, which drives the variance; z in EGARCH
NEWS_SLOPE = 3  # d news / d residual
STATE = 4  # what the recursion runs on, if not the variance: its power or its logarithm
VARIANCE = 5
BY_RESIDUAL = 6
BY_STATE = 7
BY_NEWS = 8
SPARE = 9
SLOPES = 10  # a row per slot: d residual for the mean, d news for gamma and delta
SCORES = SLOPES + SLOTS  # a row per slot: each day's share of the gradient
WORK_ROWS = SCORES + SLOTS

# `limits` has a column for each constraint, which must not be negative: the persistence in column 0 and the
# weight of lag k in column k. Row 0 is the value, and the others its derivatives in the slots from ALPHA on.
LIMITED_SLOTS = LOG_ALPHA - ALPHA + 1

# Rows of `spectra`.
NEWS_SPECTRUM = 0
WEIGHT_SPECTRUM = 1
SIGNAL = 2
RESULT = 3
SCRATCH = 4
SPECTRA_ROWS = 5

NEARLY_ONE = 0.9999
NORMAL_ABS_MEAN = 0.7978845608028654

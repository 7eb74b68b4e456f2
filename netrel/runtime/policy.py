"""Every threshold that decides which method runs, and for how long.

Constants that only tune one algorithm stand beside it.
"""

# What a question gets when the user gives neither `rtol` nor `time_limit`.
DEFAULT_RTOL = 1e-6
DEFAULT_RELATIVE_ERROR = 0.01
DEFAULT_SECONDS = 50.0

# Minimal cuts and paths.
OPPOSITE_SECONDS = 1.0  # for a family's `opposite`, where it is no by-product
LEAST_SEARCH_SECONDS = 0.05  # for a search that serves another question
LOW_ORDER_SECONDS = 2.0  # if low orders bring no set for so long, the rest are skipped
DIAGRAM_HEAD_START = 300_000  # microseconds of work, which spare compiling the graph search
MOST_DIAGRAM_STEPS = 10_000  # of multistate components; with more, the loop is quicker
MOST_VOTERS = 1000  # in a k-out-of-n system whose sets are built as a diagram
FLOW_DIAGRAM_SECONDS = 2.0  # the longest predicted flow sweep from which a diagram is built

# The default time limit of the searches for harmful improvements under DC flow.
COHERENCE_SECONDS = 20.0

# A report: its first try for each exact answer, and its search for cuts.
REPORT_EXACT_SECONDS = 0.5
REPORT_CUT_SECONDS = 10.0

# A `System` is solved by a table of its states, or as a vote, up to these sizes.
MOST_TABLE_STATES = 1 << 22
MOST_VOTING_NODES = 30_000_000

# Fault trees.
TREE_HEAD_START = 0.3  # the share of the time limit for the exact diagram alone, before bounds
WHOLE_TREE_SECONDS = 1.0  # of work on all the cuts, before only those within a limit are sought

# The cut-set Fussell-Vesely measure. A larger network has it on request only.
SYSTEM_SHARES_SECONDS = 10.0
NETWORK_SHARES_SECONDS = 2.0
MOST_SHARED = 45  # components
MOST_SPARSE_SHARED = 150  # components of a network with few independent loops
FEW_LOOPS = 10

# Bounds from cuts and paths. With enough cuts, the next order is searched only on request.
WHOLE_FAMILY_SECONDS = 3.0
ENOUGH_BOUND_CUTS = 30_000
UNION_SECONDS = 2.0
NATVIG_SECONDS = 2.0
FEW_NATVIG_STATES = 1 << 16  # the vectors of so few states come soon, and are waited for

# Whether a module is solved whole or truncated.
WHOLE_WEATHER_STATES = 1 << 16  # a larger one is truncated, unless its members are often down
FEW_CREW_STATES = 4096
MOST_SHORT_QUEUES = 130_000
MOST_MISSING_PROBABILITY = 0.05  # crews that leave more unaccounted for are refused
EXPLORED_MOVES_PER_SECOND = 400_000
CREW_ARRAY_GAIN = 8  # how much faster a crew's chain is built as arrays than explored

# The chains of cuts, and the product chain of an interval.
ENOUGH_MARKOV_CUTS = 1000
MARKOV_CUT_SECONDS = 2.0
WHOLE_CREW_STATES = 1024  # shared repair up to this size is solved whole, and so exactly
DENSE_PRODUCT_STATES = 1024  # solved over any interval
MOST_PRODUCT_STATES = 1 << 18
TRANSITIONS_PER_SECOND = 4e8  # in a transient solution, on a slow machine

# A problem this small runs in plain Python, until all such have taken so many seconds.
TINY_COMPONENTS = 32
TINY_STATES = 256
TINY_DISPATCH_COMPONENTS = 400  # for the flows of one state
INTERPRETED_SECONDS = 0.3

# The seconds from here on are nominal: they are counted work, as `Budget.spend` adds it up.

# Bounds or an estimate. The bounds get a trial, and a second one if they are likely to close.
OPEN_ENDED_SECONDS = 75.0  # stands in for the time limit where there is none
FIRST_TRIAL_SHARE = 0.2
SECOND_TRIAL_SHARE = 0.6
LONGEST_FIRST_TRIAL = 60.0
LATEST_SAMPLING = 0.75  # on the clock: wide bounds give way after this share of the time limit
WIDE = 0.1  # relative to their lower end, such bounds say much less than an estimate
NEAR_GOAL = 4.0  # bounds within this multiple of `rtol` are not wide
SHORTEST_SAMPLING = 2.5  # under a shorter time limit there are only bounds
LEAST_SAMPLED_RTOL = 1e-4  # sampling has no hope of a smaller standard error

# What a sampler leaves to the partition, the reductions and convolution, and when it is plain.
MOST_PARTITIONED_VARIABLES = 300
MOST_SAMPLED_REST = 8.0  # what the boxes leave unclassified, over the smaller known probability
LEAST_REDUCED_LINKS = 100
MOST_CONTROL_PROBABILITY = 0.25  # a likelier shortage of generation is sampled with all else
COMMON_EVENT, COMMON_EXCESS = 0.05, 0.01  # these need no bias; the excess is over a larger control
MOST_STARTED_STATES = 256  # a larger built-in module is warmed up, and not started from its chain

# The engine of a core.
EASY_SECONDS = 0.02  # a core that is predicted to take less is solved exactly, whatever `rtol`
TRIFLING_SECONDS = 0.002  # a flow that the partition solves this fast is not worth planning a sweep
EXACT_SECONDS = 30.0  # an exact answer that is predicted to take longer is not counted on
EXACT_SWEEP_SECONDS = 600.0  # the same for a sweep, where no tolerance lets it stop sooner
OVERRUN = 3.0  # the partition gives way to a sweep after this multiple of its predicted time
PATIENT_SECONDS = 5.0  # what is spent on the exact answer by default, once `rtol` is met
FIRST_TURN_SECONDS = 0.25  # several cores take turns, which double
RIVAL_TRIAL_SECONDS = 1.0
ENGINE_TRIAL_SHARE = 0.125  # of the time limit, at most, for any trial of rival engines
CLEAR_WIN = 0.5  # to displace the favourite, an engine must leave less than this share unclassified
ORDER_SEARCH_SHARE = 0.1
TREE_SWEEP_SECONDS = 0.2  # a sweep along a path that takes longer is compared with one along a tree
FEW_LEVELS = 32  # with more units of demand, a sweep that has to drop states is of no use
MANY_LEVELS_EXCESS = 1000.0  # its predicted time can then be so many times too high
MOST_LAYER_STATES = 6e6  # a larger layer of a sweep does not fit in memory
LARGE_CORE_LINKS = 1000
GRACE_SECONDS = 2.0  # smaller cores cost little to set up, and are begun this long after the limit

# Bounds by regions join the partition after its head start. Their turns begin with a trial.
PARTITION_HEAD_START = 0.25
EXACT_HEAD_START = 1.5  # where the exact answer is preferred
LONG_HEAD_START = 10.0  # if the partition's bounds are promising by then
PROMISING_WIDTH = 0.01
REGION_TRIAL_SECONDS = 0.5
REGION_SEARCH_SECONDS = 0.3  # a search may take this, or twice the work of all earlier rounds
MOST_REGION_NODES = 400

# The longest exact solution of a structural module, which may cost more than `rtol` asks for.
FOLD_SECONDS = 5.0
FOLD_SECONDS_IF_EXACT = 120.0
FOLD_SECONDS_IF_LOOSE = 0.2
LOOSE_RTOL = 1e-3
ALL_FOLDS_SECONDS = 30.0

# Dependent components are joined by conditioning or by weighing boxes.
JOIN_TRIAL_SECONDS = 2.0
FEW_CHOICES = 64  # up to here conditioning is tried first
MANY_CHOICES = 5000  # beyond, its exact answer is not waited for
MOST_CONDITIONED_VECTORS = 20_000

# A difference of two sums, by how many times larger its terms are.
MILD_CANCELLATION = 1e5  # beyond this, a few states are enumerated to win back the digits
HARSH_CANCELLATION = 1e8  # beyond this, many are, and failing that the figure is bounds
FEW_ENUMERATED_STATES = 1 << 12
MANY_ENUMERATED_STATES = 1 << 20

# The check that a component without rates is irrelevant.
RELEVANCE_SECONDS = 2.0
RELEVANCE_STATES = 1 << 17

# Adequacy.
ADEQUACY_SECONDS = 25.0  # for its bounds, where there is no time limit
PEAK_SECONDS = 10.0  # for narrowing LOLP and LOLF at constant load
HOPELESS_COVER = 0.1  # classes that cannot hold this probability are not ranked before a sample
BEST_SAMPLED_WIDTH = 1e-3  # sampling hardly gets below this

# Scenarios are solved one by one, or listed as a module.
MOST_SCENARIO_CASES = 64  # of all modules together; beyond, those with few members are listed
FEW_SCENARIO_MEMBERS = 6
MOST_LISTED_SCENARIO_MEMBERS = 16
SCENARIOS_SHARING_TIME = 8  # one scenario has at least an eighth of the time that is left

# The all-terminal bounds, and the diagram behind the signature and the survival curve.
ALL_TERMINAL_SHARE = 0.4  # of the time limit of `bounds`
MOST_GOMORY_HU_WORK = 4_000_000  # nodes times links; that search cannot be interrupted
MOST_COEFFICIENT_LINKS = 6000  # the work on their integers grows with the cube
MOST_DIAGRAM_STATES = 80_000_000  # of all layers of a sweep together, at about 15 bytes each
MOST_DIAGRAM_CUTS = 1_000_000
MOST_LONG_SUM_NODES = 2_000_000  # of a diagram that is summed in long integers, at 200 bytes each
QUADRATURE_WORK = 4_000_000_000  # nodes times points, for a mean time to failure
LEVEL_NODES = 30  # the work on a level for one point, beside that on its nodes
LEAST_QUADRATURE_POINTS = 2000

# Risk groups are conditioned on, or carried along a sweep.
MOST_MASKED_STATES = 1 << 18  # of groups and their members, when they are joined into one factor

# By default, the bounds of a node need be no narrower than those of one that is cut off this many
# times as often as the mean node.
LEAST_NODE_SHARE = 1e-3

# The choice of new links and supplies. These times are on the clock.
DESIGN_SHARE = 0.3  # of the time left, to evaluate one design, or to propose one within a budget
DESIGN_CUT_SECONDS = 1.0  # for the small cuts of one design
LAST_FIGURE_SHARE = 0.05  # is kept for narrowing the figure of the chosen design

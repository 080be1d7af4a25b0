"""The thresholds by which readings are flagged, faults are named and the verdict is given.

Each has its unit and its origin. "A judgement" means that no source or calibration is on record
for the value. Numbers that only steer a search, such as its steps, stay beside that search.

Several are multiples of a reading's *error*, which is its standard deviation in the error model.
"""

import math

# Single readings

VOLTAGE_FLOOR = 10e-6
"""V. A smaller voltage is bad. Field meters resolve about this at best."""
WEAK_VOLTAGE = 50e-6
"""V. A smaller voltage is suspect. A judgement."""
STACKING_SUSPECT, STACKING_BAD = 0.03, 0.10
"""Relative scatter of the stacks. Crews usually accept 2 to 3 %; the second is a judgement."""
STACKING_HOPELESS = 0.20
"""Relative scatter of the stacks above which a reading is not inverted, and the most by which
such a reading may miss the model that bears it out. A judgement."""
CONTACT_SUSPECT, CONTACT_BAD = 20e3, 300e3
"""Ohm from A to B. In field practice under 5 kOhm is good, and the first is a judgement from that.
A Terrameter rejects an electrode at 200 to 300 kOhm."""
MOST_CANCELLATION = 1000.0
"""Summed size of a reading's four pole terms over their signed sum, above which it is suspect.
A judgement: dipole-dipole reaches it at n = 21."""
K_UNCERTAINTY_SUSPECT, K_UNCERTAINTY_BAD = 0.10, 0.30
"""Relative uncertainty of the geometric factor that surveyed positions leave. A judgement."""
MOST_K_CHANGE = 3.0
"""Factor by which surveyed positions may change k before the reading is suspect. A judgement:
a bend does this only near a null array, where the shape of the ground matters as much."""

# Repeats, reciprocals and the error model

PAIR_SUSPECT, PAIR_BAD = 0.05, 0.10
"""Difference of two readings over their mean. These are the usual limits for reciprocal error."""
FEWEST_PAIRS = 20
"""Pairs needed to fit an error model, or to say that reciprocals disagree. A judgement."""
PAIRS_PER_BIN, MOST_BINS = 20, 20
"""Pairs in each bin of resistance of the error model, and the number of bins. A judgement."""
ASSUMED_ERROR = 0.03
"""Relative error of a reading where there are too few pairs. This is common practice."""
ASSUMED_CURRENT = 0.1
"""A. It turns the voltage floor into ohm for files that give no current. A judgement."""
MODELLING_ERROR = 0.02
"""Relative error added for wrong positions and 3-D ground, which reciprocals cannot show.
A judgement."""

# Readings against the model

MISFIT_SUSPECT, MISFIT_BAD = (2.5, 3.0), (4.0, 4.5)
"""Leave-one-out residual in errors, and in standard deviations of the prediction. A reading must
exceed both. A judgement."""
CONFIRMED_MISFIT, REPLACED_MISFIT = 2.0, 4.0
"""Residual in errors. Under the first, the model clears a negative or replaced reading. Over the
second, a reading that a later run has replaced is bad. A judgement."""
CLEAR_SIGNAL = 10.0
"""Factor by which a predicted resistance must exceed both the reading and the noise floor, for the
reading to lack its signal. A judgement: noise does not cancel a signal ten times its size."""
EXCUSABLE_MISFIT = 0.2
"""Log residual that 3-D ground may cause in a reading whose reciprocal agrees. A judgement."""
HOPELESS_MISFIT = 0.2
"""Typical log residual above which a model says nothing about single readings. A judgement."""
COMMON_FLAG_SHARE = 0.15
"""Share of readings with one flag above which the model may clear that flag. A judgement."""

# All faults

FAULT_MISFIT = 3.0
"""Residual in errors above which a reading that a fault affects is bad. A judgement."""
MOST_MENDS = 6
"""Number of miswirings, and of wrong positions, that are sought on one line. A judgement."""

# Open circuits

NO_CONTACT, OPEN_CIRCUIT = 100e3, 1e6
"""Ohm from A to B: for each injection, and for their median. A judgement. Neither is infinite,
because an open cable still leaks a little."""
FEWEST_OPEN_ELECTRODES = 3
"""Neighbouring electrodes without contact that make an open circuit. A judgement."""

# Miswiring

SHORTEST_CABLE = 4
"""Take-outs. This is exact: to reverse two or three is the same as to swap the outer two."""
MISWIRING_DOUBTS = 3, 0.1
"""Number and share of doubtful readings at one electrode from which wrong connections are sought.
A judgement."""
MISWIRING_GAIN, MISWIRING_GAIN_SHARE = 6.0, 0.15
"""Fall in the cost of the screen from which a candidate is inverted; one reading of the wrong sign
costs about 6. Against a model, it must also remove this share of the cost of the readings that it
changes. Both were set on the tuning half of benchmarks/planted.py."""
MISWIRING_GAIN_SHARE_OFF_LINE = 0.3
"""That share for grids and boreholes, where a trial takes far longer. A judgement."""
MISWIRING_GIVE_UP = 1.4
"""Factor on the first model's cost after one step, above which a candidate's inversion is
stopped. A judgement."""
FEWEST_RECOVERED, MOST_REMAINING_SHARE = 4, 0.5
"""Doubtful readings that a relabelling must clear, and the share of their cost, or of the whole
objective, that it may leave. A judgement."""
AMPLE_WIRING_GAIN = 100.0
"""Fall in the objective that stands in for that number of readings. A judgement: it is more than
two spikes of any size can cost."""
RIVAL_MARGIN = 20.0
"""Difference in the objective (a chi-squared sum) under which two wrong connections are both named.
A judgement: twice what odds of 100 to 1 need, since the errors and the smoothing are rough."""

# Misplaced electrodes and wrong gaps

LEAST_SHIFT = 0.25
"""Electrode spacings. A judgement: a tape and ordinary ground can account for less."""
FEWEST_SHIFT_READINGS = 6
"""Readings of an electrode, or across a gap, that are needed to test it. A judgement."""
SHIFT_SCORE = 3.3
"""Standard deviations of the matched filter, from which a move is worth an inversion. Set on the
tuning half of ``benchmarks.planted``."""
LATERAL_SMOOTHING, VERTICAL_SMOOTHING = (6.0, 4.0, 2.5, 1.6, 1.1, 0.7), 1.0
"""One over the variance of the step in log resistivity between neighbouring cells, when positions
are tested: along each layer from the top (the last holds below two spacings), and between layers.
Cells grow with depth, and so do the steps. Set on the same lines."""
SHIFT_GAIN, GAIN_PER_ROUGHNESS, USUAL_ROUGHNESS_SHARE = 8.0, 1.25, 0.25
"""Fall in that objective (a chi-squared sum) that a move must bring: the first, plus the second
times the lateral roughness that remains there, to which the third share of the line's usual
roughness is added. The true position leaves plain ground, and a move that only imitates geology
does not. Set on the same lines, and on modelled vertical contacts."""
GAIN_PER_REMAINDER = 5.0
"""The fall must also be this many times the highest squared score that remains near the move, since
the true position leaves no evidence for another. Set on the same lines."""
DOUBTFUL_SHIFT = 0.65
"""Share of the needed fall from which a move is not blamed, but is a reservation. Set so that at
most two of the fourteen sound lines get one."""
SIDEWAYS_FACTOR = 1.5
"""Factor on that score and that fall for a shift across the line. Such a shift changes only the
shortest readings, as a wet patch does, so it needs more. A judgement."""
SHORTED_RESIDUAL = math.log(3)
"""Log ratio to the line's median apparent resistivity, beyond which a reading may have two of its
electrodes on one stake. A judgement."""

# Noisy and dead electrodes

FEWEST_SYMPTOMS = 4
"""Readings of an electrode that must show a symptom. A judgement."""
SYMPTOM_SHARE, SYMPTOM_SHARE_IN_ROLE = 0.3, 0.5
"""Share of an electrode's readings that must show it: of all, or of those in which it only carries
current or only measures potential. A judgement."""
LEAST_LOG_ODDS = 11.0
"""Natural log of the odds that an electrode is worse than the rest. It gives about one false alarm
in a thousand lines of a hundred electrodes, if readings fail independently."""
LEAST_BASE_RATE = 0.01
"""Lowest share of readings that is assumed to show a symptom by chance. A judgement."""
MOST_BASE_RATE_IN_ROLE = 0.2
"""Share of other readings with the symptom above which single roles are not tested. A judgement:
a whole run has then failed, and the roles only reflect the order of the sequence."""
READINGS_PER_CLASS = 100
"""Readings in each class of geometric factor within which electrodes are compared. A judgement."""
USELESS_RESIDUAL = math.log(2)
"""Log residual, or reciprocal error, above which a reading is useless. A judgement."""
USELESS_FACTOR = 20.0
"""Factor from the median apparent resistivity beyond which a reading is useless, if there is no
model. A judgement: ground and wrong positions seldom do that to most readings of one electrode."""
MOST_SCATTER_READINGS, FEWEST_SCATTERED = 30, 3
"""Readings of an electrode up to which the size of their residuals is tested as well as their
count, and the fewest odd readings that are not taken for spikes. A judgement."""
MOST_SCATTER_BASE_RATE = 0.15
"""Share of odd readings at the other electrodes above which that test is not made. A judgement:
the line's own scatter is then as large as the noise that is sought."""
SCATTER_LOG_ODDS = 3.0
"""Natural log of the odds of noise against spikes in that test. On the sound lines of the
benchmark's tuning half, no electrode to which it applies has odds above even."""
REPEAT_SHARE = 0.75
"""Share of an electrode's odd readings that must agree with a second measurement to clear it.
With 25 % of noise, one pair in nine agrees by chance."""
REMOTE_SHARE, FEWEST_REMOTE_READINGS = 0.98, 20
"""Share of the readings that a remote is in, which allows for a stray one, and the fewest readings
that show it. A judgement."""
DEAD_SHARE = 0.6
"""Share of useless readings from which an electrode is dead, and not noisy. A judgement."""

# The wiring test. Costs are negative natural logarithms of a likelihood or of prior odds.

WIRING_SHORT_SHARE, WIRING_EACH_SHARE = 0.55, 0.15
"""Shares of a file's quadrupoles that are the shortest Wenner arrays and dipole-dipoles, together
and each alone, from which it is a wiring test. The designed test has 0.5 to 0.8 together."""
WIRING_FOREIGN_SHARE = 0.1
"""Share of the quadrupoles with a shape that the test lacks, above which they are a survey."""
WIRING_WHOLE_SHARE, WIRING_PADDED_SHARE = 0.9, 0.25
"""Share of the short readings that make a whole test, and their least share of a file in which a
meter has filled spare channels. A judgement: a survey with the same injections has more."""
WIRING_NOISE = 0.04
"""Relative error of a reading between neighbours. A judgement: twice what meters state."""
WIRING_IMBALANCE = 0.15
"""Share by which the two halves of a long reading fail to cancel. Set on modelled ground."""
WIRING_LAYERING, WIRING_LATERAL = 1.2, 0.8
"""Standard deviations of the log resistivity between layers, and along the line. A judgement."""
WIRING_REACH = 5.0
"""Distance in spacings over which the ground near the surface stays alike. A judgement."""
WIRING_ROUGHNESS = (0.02, 0.05, 0.1, 0.2)
"""Shifts of an electrode, in spacings, that mimic the ground next to it. The likeliest is taken.
Set on modelled ground, from smooth to one that changes tenfold within a spacing."""
WIRING_BOUNDARY_COST = 3.0
"""Cost of a reading that a sharp boundary makes unlike its neighbours: one in twenty."""
WIRING_OUTLIER_COST = 7.0
"""Cost of a reading that is wrong for no known cause: about one in two hundred, of any size."""
WIRING_WORTHLESS_COST = 2.0
"""Cost of a reading on a bad electrode, which may have any size within a few decades."""
WIRING_FAULT_COST, WIRING_UNUSUAL_COST = 10.0, 3.0
"""Cost of any fault, and the further cost of a swap of distant take-outs or of a run that is no
whole cable, of which there are many more. Set on modelled ground."""
WIRING_CLEAR_LEAD = 3.0
"""Lead in cost, or odds of twenty to one, under which the next best wiring is named as well."""
WIRING_SHORTEST_CABLE = 4
"""The fewest electrodes in a reversed or exchanged run. Three in reverse order are a swap."""
WIRING_OUTLIER_SHARE, WIRING_OUTLIER_CLUSTER = 0.15, 3
"""Share of outliers, or their number among the six short readings across one gap, from which a
test fails although no fault is named. A judgement: stray spikes reach neither."""
WIRING_UNPROVED = 3, 0.1
"""The number, or else the share, of working electrodes that a test may leave unproved and still
pass. One dead electrode can cut off three at the end of a line."""
WIRING_NO_SIGNAL = 0.03
"""Share of the lower quartile of nearby apparent resistivities under which all short readings of
a dead electrode lie. A judgement: ground that changed so much would show in its neighbours too."""
WIRING_JUMP = 0.8
"""Step in log resistivity between neighbouring stretches from which it counts as a boundary in
the ground. A judgement: the smooth variation accounts for less."""
WIRING_MOST_FAULTS = 5
"""The most faults that one test names. A judgement."""

# Doubts, and the readings that settle them

DECIDING_SEPARATION = 3.0
"""Difference between the predictions of a fault and of its rival, in errors, from which a reading
helps to decide. Noise then puts one such reading in fifteen on the wrong side."""
POLE_ERROR = 0.002
"""Relative error of each of a prediction's four pole terms, which is large against their sum in an
array that nearly cancels. A judgement: it adds 3 % to dipole-dipole at n = 2."""
AMPLE_SUPPORT = 16
"""Deciding quadrupoles that agree with a fault, from which it is not in doubt. A judgement."""
DECIDING_READINGS = 8
"""Further readings that are taken for one fault. A judgement: a spike or two cannot outvote it."""
MOST_DOUBTFUL_READINGS = 15
"""Doubtful readings whose reciprocals are listed at once. It is under ``FEWEST_PAIRS``, so that a
file of the worst readings is not taken for a sample of the line's errors."""

# The verdict

UNUSABLE_SHARE = 0.5
"""Share of lost quadrupoles, among those that no named fault affects, above which a line is
unusable. A judgement."""
COSTLY_SHARE, COSTLY_SHARE_OFF_LINE = 0.2, 0.1
"""The same share, above which the crew must measure again even if the loss is evenly spread.
A judgement. The second is for grids and boreholes, where no pseudosection shows the gaps."""
POOR_MISFIT = 0.08
"""Typical log residual above which a model does not explain the readings, whatever their errors.
A judgement."""
POOR_RMS, POOR_CHI2 = 0.10, 4.0
"""Relative RMS misfit, and chi2, of the readings that are kept. If both are
exceeded, the model does not explain them. Field practice accepts up to 10 %, and the second is a
miss of twice the errors."""
MOST_DISCARDED = 0.10
"""Share of the inverted readings that may be left out for missing the model. A judgement."""
FEW_READINGS = 30
"""Usable quadrupoles under which an ok has a reservation. A judgement: a section has many more
cells than that, so a good fit says little."""
GAP_NEIGHBOURS, GAP_SHARE = 9, 0.7
"""A lost reading lies in a gap if, of this number of nearest readings in the pseudosection, more
than this share are lost. A judgement."""
GAP_SIZE, GAP_READINGS = 0.025, (6, 40)
"""Share of the line's readings from which a gap counts, and the least and the most readings that
this may come to. A judgement."""
REMEDY_SHARE = 0.3
"""Share of the lost readings that one reason must cover for its remedy to be given. A judgement."""
